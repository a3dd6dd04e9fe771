//! Random checksums, computed bit by bit and with none of tapline's code.

use fastrand::Rng;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Checksum {
    Sum { bits: u32, init: u32, is_negated: bool },
    InvertedSum { bits: u32 },
    Xor { init: u8 },
    Fletcher { modulus: u32 },
    Crc { bits: u32, poly: u32, init: u32, xorout: u32, is_reflected: bool },
}

macro_rules! named {
    ($($name:ident)*) => {
        [$(Checksum::Crc {
            bits: crc::$name.width as u32,
            poly: crc::$name.poly as u32,
            init: crc::$name.init as u32,
            xorout: crc::$name.xorout as u32,
            is_reflected: crc::$name.refin,
        }),*]
    };
}

const NAMED: [Checksum; 18] = named! {
    CRC_7_MMC CRC_8_SMBUS CRC_8_MAXIM_DOW CRC_8_DVB_S2 CRC_8_SAE_J1850 CRC_8_AUTOSAR CRC_15_CAN
    CRC_16_MODBUS CRC_16_XMODEM CRC_16_KERMIT CRC_16_IBM_3740 CRC_16_IBM_SDLC CRC_16_DNP
    CRC_24_OPENPGP CRC_24_LTE_A CRC_32_ISO_HDLC CRC_32_ISCSI CRC_32_MPEG_2
};

fn mask(bits: u32) -> u32 {
    u32::MAX >> (32 - bits)
}

impl Checksum {
    pub(crate) fn random(rng: &mut Rng) -> Self {
        let value =
            |rng: &mut Rng, bits| [0, 0, u32::MAX, rng.u32(..)][rng.usize(..4)] & mask(bits);
        match rng.u8(..10) {
            0..3 => {
                let bits = [8, 8, 8, 16, 16, 7, 15][rng.usize(..7)];
                Self::Sum { bits, init: value(rng, bits), is_negated: rng.bool() }
            }
            3 => Self::Xor { init: value(rng, 8) as u8 },
            4 => Self::Fletcher { modulus: rng.u32(255..=256) },
            5..8 => NAMED[rng.usize(..NAMED.len())],
            _ => {
                let bits = [8, 8, 12, 16, 16, 16, 24, 32][rng.usize(..8)];
                let (init, xorout) = (value(rng, bits), value(rng, bits));
                Self::Crc {
                    bits,
                    poly: rng.u32(..) & mask(bits) | 1,
                    init,
                    xorout,
                    is_reflected: rng.bool(),
                }
            }
        }
    }

    pub(crate) fn len(self) -> usize {
        match self {
            Self::Sum { bits, .. } | Self::InvertedSum { bits } | Self::Crc { bits, .. } => {
                bits.div_ceil(8) as usize
            }
            Self::Xor { .. } => 1,
            Self::Fletcher { .. } => 2,
        }
    }

    pub(crate) fn compute(self, bytes: &[u8]) -> u32 {
        let values = bytes.iter().map(|&byte| u32::from(byte));
        match self {
            Self::Sum { bits, init, is_negated } => {
                let sum = init + values.sum::<u32>();
                mask(bits) & if is_negated { sum.wrapping_neg() } else { sum }
            }
            Self::InvertedSum { bits } => mask(bits) & !values.sum::<u32>(),
            Self::Xor { init } => values.fold(init.into(), |xor, byte| xor ^ byte),
            Self::Fletcher { modulus } => {
                let (a, b) = values
                    .fold((0, 0), |(a, b), byte| ((a + byte) % modulus, (a + byte + b) % modulus));
                b << 8 | a
            }
            Self::Crc { bits, poly, init, xorout, is_reflected } => {
                let input = values.flat_map(|byte| {
                    (0..8).map(move |bit| byte >> if is_reflected { bit } else { 7 - bit } & 1)
                });
                let crc = input.fold(init, |crc, bit| {
                    (crc << 1 & mask(bits)) ^ (poly * (crc >> (bits - 1) ^ bit))
                });
                xorout ^ if is_reflected { crc.reverse_bits() >> (32 - bits) } else { crc }
            }
        }
    }
}
