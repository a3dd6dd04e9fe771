//! What frames look like through a receiver that is set wrong. Such damage cannot be undone, so it
//! is redone: typical traffic goes through a simulated UART, and the result is compared.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::protocol::Family;
use crate::protocol::random::pick;
use crate::wire::uart::Uart;
use crate::wire::{LineSettings, Time};

/// The receiver's rate over the sender's, for every pair of usual rates that leaves anything to read.
const RATIOS: [(u32, u32); 16] = [
    (2, 1),
    (3, 1),
    (4, 1),
    (6, 1),
    (8, 1),
    (12, 1),
    (24, 1),
    (3, 2),
    (1, 2),
    (1, 3),
    (1, 4),
    (1, 6),
    (1, 8),
    (1, 12),
    (1, 16),
    (2, 3),
];
/// A rate that every ratio divides.
const SENDER_BAUD: u32 = 9600;
const SITES: usize = 30;
const ERRANDS_A_SITE: usize = 10;
/// Stands for the silence before a burst, as the byte that precedes its first.
const SILENCE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mistake {
    /// The receiver runs at `.0 / .1` of the sender's rate.
    Rate(u32, u32),
    Inverted,
    /// The signal is fine, and these bytes were sent.
    None,
}

impl Mistake {
    fn garble(self, messages: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let sender = LineSettings { baud: SENDER_BAUD, ..LineSettings::default() };
        let baud = match self {
            Self::Rate(over, under) => SENDER_BAUD * over / under,
            Self::Inverted | Self::None => SENDER_BAUD,
        };
        let receiver = LineSettings { baud, ..sender };
        let uart = Uart { sender, receiver, inverted: self == Self::Inverted };
        messages.iter().map(|message| uart.bytes(message)).collect()
    }
}

/// The model that fits some bursts best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub(super) mistake: Mistake,
    /// `None` for a mixture of all.
    pub(super) family: Option<Family>,
    /// How like the model the bursts are: 0 for random bytes, 1 for the model's own.
    pub(super) likeness: f64,
    /// In nats a byte, how much better the model predicts them than chance does.
    gain: f64,
}

/// Every mistake with its best fit, the best first.
pub(super) fn fits(bursts: &[&[u8]]) -> Vec<Fit> {
    static MODELS: LazyLock<Vec<Model>> = LazyLock::new(|| {
        let mistakes = RATIOS.map(|(over, under)| Mistake::Rate(over, under));
        let mistakes = mistakes.into_iter().chain([Mistake::Inverted, Mistake::None]);
        let traffic: Vec<_> = Family::all().map(typical_messages).collect();
        let models = |mistake: Mistake| {
            let heard: Vec<_> = traffic.iter().map(|messages| mistake.garble(messages)).collect();
            let mixture = Model::new(None, mistake, &heard.concat());
            let alone = Family::all()
                .zip(heard)
                .map(move |(it, bursts)| Model::new(Some(it), mistake, &bursts));
            alone.chain([mixture])
        };
        mistakes.flat_map(models).collect()
    });
    let fit = |model: &Model| {
        let gain = model.gain(bursts.iter().copied());
        Fit { mistake: model.mistake, family: model.family, likeness: gain / model.own_gain, gain }
    };
    let mut fits: Vec<Fit> = MODELS.iter().map(fit).collect();
    fits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    fits
}

/// Which bytes come out of one mistake, and which follow which.
struct Model {
    family: Option<Family>,
    mistake: Mistake,
    frequency: [f32; 256],
    /// For each byte, and for silence, a bit for each byte that has followed it.
    followers: Vec<[u64; 4]>,
    own_gain: f64,
}

impl Model {
    fn new(family: Option<Family>, mistake: Mistake, bursts: &[Vec<u8>]) -> Self {
        let total = bursts.iter().map(Vec::len).sum::<usize>().max(1) as f32;
        let mut model = Self {
            family,
            mistake,
            frequency: [0.0; 256],
            followers: vec![[0; 4]; SILENCE + 1],
            own_gain: 0.0,
        };
        for (before, byte) in bursts.iter().flat_map(|burst| pairs(burst)) {
            model.frequency[byte] += 1.0 / total;
            model.followers[before][byte / 64] |= 1 << (byte % 64);
        }
        model.own_gain = model.gain(bursts.iter().map(Vec::as_slice));
        model
    }

    fn gain<'a>(&self, bursts: impl Iterator<Item = &'a [u8]>) -> f64 {
        let (mut sum, mut count) = (0.0, 0);
        for (before, byte) in bursts.flat_map(pairs) {
            let followers = self.followers[before];
            let choices: u32 = followers.iter().map(|bits| bits.count_ones()).sum();
            let by_pair = (followers[byte / 64] >> (byte % 64) & 1) as f32 / choices.max(1) as f32;
            // Some weight is left for what the model has never seen.
            let probability = 0.45 * self.frequency[byte] + 0.5 * by_pair + 0.05 / 256.0;
            sum += f64::from(probability * 256.0).ln();
            count += 1;
        }
        sum / f64::from(count.max(1))
    }
}

fn pairs(burst: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    let bytes = burst.iter().copied().map(usize::from);
    [SILENCE].into_iter().chain(bytes.clone()).zip(bytes)
}

/// Everyday requests in each mode that the family has, and what a display answers.
fn typical_messages(family: Family) -> Vec<Vec<u8>> {
    let (mut rng, mut messages) = (Rng::with_seed(0), Vec::new());
    for overrides in family.protocol().modes().into_iter().cycle().take(SITES) {
        let addresses = [
            vec![family.device_model().default_address()],
            family.device_model().sample_addresses(&mut rng),
        ]
        .concat();
        let address = pick(&mut rng, &addresses);
        let mut display = family.device_model().displays(&[address], &overrides);
        let turn = family.encoder().select_display(None, address, &overrides);
        for request in
            turn.into_iter().chain((0..ERRANDS_A_SITE).flat_map(|_| {
                family.device_model().sample_transaction(address, &overrides, &mut rng)
            }))
        {
            let mut answers = Vec::new();
            request
                .bytes
                .iter()
                .for_each(|&byte| display.receive(byte, Time::default(), &mut answers));
            // Bitmaps would drown everything else.
            let said = [request].into_iter().chain(answers).map(|message| message.bytes);
            messages.extend(said.filter(|bytes| bytes.len() < 128));
        }
    }
    messages
}
