//! Models what frames look like to a receiver with the wrong baud rate or polarity.
//!
//! Such damage cannot be repaired. So typical traffic is passed through a simulated UART with each
//! fault, and the captured garbage is compared with the byte statistics of each result.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::protocol::Family;
use crate::protocol::random::pick;
use crate::wire::uart::Uart;
use crate::wire::{LineSettings, Time};

/// Receiver to sender, for every pair of usual baud rates at which any byte is received.
#[rustfmt::skip]
const RATE_RATIOS: [(u32, u32); 16] = [
    (2, 1), (3, 1), (4, 1), (6, 1), (8, 1), (12, 1), (24, 1), (3, 2),
    (1, 2), (1, 3), (1, 4), (1, 6), (1, 8), (1, 12), (1, 16), (2, 3),
];
/// A rate that gives a whole number with every ratio.
const SENDER_BAUD: u32 = 9600;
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
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ModelFit {
    /// `None` for the model of a correct receiver.
    pub(crate) fault: Option<SignalFault>,
    /// `None` for the model of all families together.
    pub(crate) family: Option<Family>,
    /// 0 for random bytes, and 1 for the model's own traffic.
    pub(crate) similarity: f64,
}

/// The model that predicts these messages best.
pub(crate) fn best_fit(messages: &[&[u8]]) -> Option<ModelFit> {
    static MODELS: LazyLock<Vec<ByteModel>> = LazyLock::new(all_models);
    let gains = MODELS.iter().map(|model| (model, model.gain(messages.iter().copied())));
    // Reversed, because `max_by` takes the last of equals.
    let (model, gain) = gains.rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(ModelFit { fault: model.fault, family: model.family, similarity: gain / model.own_gain })
}

fn all_models() -> Vec<ByteModel> {
    let rates = RATE_RATIOS.map(|(receiver, sender)| Some(SignalFault::Rate { receiver, sender }));
    let traffic: Vec<_> = Family::all().map(|family| (family, typical_messages(family))).collect();
    let mut models = Vec::new();
    for fault in rates.into_iter().chain([Some(SignalFault::Inverted), None]) {
        let (uart, mut mixed) = (uart_with(fault), Vec::new());
        for (family, messages) in &traffic {
            let received: Vec<_> = messages.iter().map(|message| uart.bytes(message)).collect();
            models.push(ByteModel::new(Some(*family), fault, &received));
            mixed.extend(received);
        }
        models.push(ByteModel::new(None, fault, &mixed));
    }
    models
}

fn uart_with(fault: Option<SignalFault>) -> Uart {
    let baud = match fault {
        Some(SignalFault::Rate { receiver, sender }) => SENDER_BAUD * receiver / sender,
        Some(SignalFault::Inverted) | None => SENDER_BAUD,
    };
    let sender = LineSettings { baud: SENDER_BAUD, ..LineSettings::default() };
    let receiver = LineSettings { baud, ..sender };
    Uart { sender, receiver, inverted: fault == Some(SignalFault::Inverted) }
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
