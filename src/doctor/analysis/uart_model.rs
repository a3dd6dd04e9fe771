//! Models what frames look like to a receiver with the wrong baud rate, the wrong polarity or a
//! stuck data bit.
//!
//! Such damage cannot be repaired. So typical traffic is passed through a simulated UART with each
//! fault, and the captured garbage is compared with the byte statistics of each result.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::protocol::Family;
use crate::protocol::random::pick;
use crate::wire::Time;
use crate::wire::uart::{Uart, Waveform};

/// Receiver to sender, for every pair of usual baud rates at which any byte is received.
#[rustfmt::skip]
const RATE_RATIOS: [(u32, u32); 16] = [
    (2, 1), (3, 1), (4, 1), (6, 1), (8, 1), (12, 1), (24, 1), (3, 2),
    (1, 2), (1, 3), (1, 4), (1, 6), (1, 8), (1, 12), (1, 16), (2, 3),
];
/// A rate that gives a whole number with every ratio.
const SENDER_BAUD: u32 = 9600;
/// At an even ratio the receiver samples on the sender's edges, so each sample can fall on either
/// side. The model's edges move by this many bit times at random...
const JITTER: f64 = 0.02;
/// ...and its sender's clock is off by one of these, which moves all samples to one side.
const CLOCK_ERRORS: [f64; 4] = [0.0, 0.0, -0.01, 0.01];
/// How many displays of each family are simulated: enough for a spread of modes and addresses.
const DISPLAYS: usize = 30;
/// Enough for each common command to appear several times over all displays.
const TRANSACTIONS_PER_DISPLAY: usize = 10;
/// Longer messages are bitmaps, whose bytes would dominate the statistics.
const MAX_MESSAGE_LEN: usize = 127;
/// A byte is predicted by its frequency and by the byte before it, in about equal parts.
const FREQUENCY_WEIGHT: f32 = 0.45;
const PAIR_WEIGHT: f32 = 0.5;
/// The remaining weight, so that one byte that the model never produced does not rule it out.
const UNSEEN_WEIGHT: f32 = 0.05;
/// Stands for the idle line, as the "byte" before the first one of a message.
const IDLE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SignalFault {
    /// The two baud rates have this ratio.
    Rate {
        receiver: u32,
        sender: u32,
    },
    Inverted,
    /// The data bit with this mask always reads as `level`.
    StuckBit {
        mask: u8,
        level: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ModelFit {
    /// `None` for the model of a correct receiver.
    pub(crate) fault: Option<SignalFault>,
    /// `None` for the model of all families together.
    pub(crate) family: Option<Family>,
    /// 0 for random bytes, and 1 for the model's own traffic.
    pub(crate) similarity: f64,
    /// The measure by which models are compared. Higher is better.
    pub(crate) gain: f64,
}

static TRAFFIC: LazyLock<Vec<(Family, Vec<Vec<u8>>)>> =
    LazyLock::new(|| Family::all().map(|family| (family, typical_messages(family))).collect());

/// The model of a wrong rate, of inverted levels or of no fault that predicts these messages best.
pub(crate) fn best_fit(messages: &[&[u8]]) -> Option<ModelFit> {
    static MODELS: LazyLock<Vec<ByteModel>> = LazyLock::new(|| {
        let rates = RATE_RATIOS.map(|(receiver, sender)| SignalFault::Rate { receiver, sender });
        let faults = rates.into_iter().chain([SignalFault::Inverted]).map(Some).chain([None]);
        faults.flat_map(models_of).collect()
    });
    best_of(&MODELS, messages)
}

/// Everyday requests and replies of the built-in families.
pub(crate) fn typical_traffic() -> impl Iterator<Item = &'static [u8]> {
    TRAFFIC.iter().flat_map(|(_, messages)| messages).map(Vec::as_slice)
}

/// As [`best_fit`], among these faults and no fault.
pub(crate) fn best_fit_among(faults: &[SignalFault], messages: &[&[u8]]) -> Option<ModelFit> {
    let faults = [None].into_iter().chain(faults.iter().copied().map(Some));
    best_of(&faults.flat_map(models_of).collect::<Vec<_>>(), messages)
}

fn best_of(models: &[ByteModel], messages: &[&[u8]]) -> Option<ModelFit> {
    let gains = models.iter().map(|model| (model, model.gain(messages.iter().copied())));
    // Reversed, because `max_by` takes the last of equals.
    let (model, gain) = gains.rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let similarity = gain / model.own_gain;
    Some(ModelFit { fault: model.fault, family: model.family, similarity, gain })
}

/// One model for each family, and one for all together.
fn models_of(fault: Option<SignalFault>) -> Vec<ByteModel> {
    let (mut models, mut mixed, mut rng) = (Vec::new(), Vec::new(), Rng::with_seed(0));
    for (family, messages) in TRAFFIC.iter() {
        let received: Vec<_> = messages.iter().map(|it| receive(fault, it, &mut rng)).collect();
        models.push(ByteModel::new(Some(*family), fault, &received));
        mixed.extend(received);
    }
    models.push(ByteModel::new(None, fault, &mixed));
    models
}

fn receive(fault: Option<SignalFault>, message: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut uart = Uart::default();
    match fault {
        None => return message.to_vec(),
        Some(SignalFault::StuckBit { mask, level }) => {
            return message.iter().map(|it| if level { it | mask } else { it & !mask }).collect();
        }
        Some(SignalFault::Inverted) => uart.inverted = true,
        Some(SignalFault::Rate { receiver, sender }) => {
            uart.sender.baud = (f64::from(SENDER_BAUD) * (1.0 + pick(rng, &CLOCK_ERRORS))) as u32;
            uart.receiver.baud = SENDER_BAUD * receiver / sender;
        }
    }
    let mut waveform = Waveform::new(message, uart.sender.format);
    waveform.add_jitter(JITTER, rng);
    uart.read(&waveform).iter().map(|received| received.byte).collect()
}

/// Everyday requests and their replies, in each mode of the family.
fn typical_messages(family: Family) -> Vec<Vec<u8>> {
    let (model, mut rng, mut messages) = (family.device_model(), Rng::with_seed(0), Vec::new());
    for overrides in family.protocol().modes().into_iter().cycle().take(DISPLAYS) {
        let addresses = [vec![model.default_address()], model.sample_addresses(&mut rng)].concat();
        let address = pick(&mut rng, &addresses);
        let mut display = model.displays(&[address], &overrides);
        let selection = family.encoder().select_display(None, address, &overrides);
        let transactions = (0..TRANSACTIONS_PER_DISPLAY)
            .flat_map(|_| model.sample_transaction(address, &overrides, &mut rng));
        for request in selection.into_iter().chain(transactions) {
            let mut replies = Vec::new();
            for &byte in &request.bytes {
                display.receive(byte, Time::default(), &mut replies);
            }
            messages.extend([request].into_iter().chain(replies).map(|message| message.bytes));
        }
    }
    messages.retain(|bytes| bytes.len() <= MAX_MESSAGE_LEN);
    messages
}

/// Which bytes a receiver with one fault produces, and which follow which.
struct ByteModel {
    family: Option<Family>,
    fault: Option<SignalFault>,
    frequency: [f32; 256],
    /// For each byte value and for [`IDLE`], a bit set of the values that followed it.
    followers: Vec<[u64; 4]>,
    /// The gain on the traffic that the model was built from.
    own_gain: f64,
}

impl ByteModel {
    fn new(family: Option<Family>, fault: Option<SignalFault>, messages: &[Vec<u8>]) -> Self {
        let total = messages.iter().map(Vec::len).sum::<usize>().max(1) as f32;
        let followers = vec![[0; 4]; IDLE + 1];
        let mut model = Self { family, fault, frequency: [0.0; 256], followers, own_gain: 0.0 };
        for (previous, byte) in messages.iter().flat_map(|message| byte_pairs(message)) {
            model.frequency[byte] += 1.0 / total;
            model.followers[previous][byte / 64] |= 1 << (byte % 64);
        }
        model.own_gain = model.gain(messages.iter().map(Vec::as_slice));
        model
    }

    /// The mean log-likelihood of each byte under this model, relative to random bytes.
    fn gain<'a>(&self, messages: impl Iterator<Item = &'a [u8]>) -> f64 {
        let (mut sum, mut count) = (0.0, 0);
        for (previous, byte) in messages.flat_map(byte_pairs) {
            let followers = self.followers[previous];
            let choices: u32 = followers.iter().map(|bits| bits.count_ones()).sum();
            let by_pair = (followers[byte / 64] >> (byte % 64) & 1) as f32 / choices.max(1) as f32;
            let probability = FREQUENCY_WEIGHT * self.frequency[byte]
                + PAIR_WEIGHT * by_pair
                + UNSEEN_WEIGHT / 256.0;
            sum += f64::from(probability * 256.0).ln();
            count += 1;
        }
        sum / f64::from(count.max(1))
    }
}

/// Each byte with the one before it.
fn byte_pairs(message: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    let bytes = message.iter().copied().map(usize::from);
    [IDLE].into_iter().chain(bytes.clone()).zip(bytes)
}
