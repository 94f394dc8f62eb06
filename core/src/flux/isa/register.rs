//! Register numbers and their names.

/// The registers in each file.
pub const COUNT: usize = 16;

pub const RV: u8 = 8;
pub const A0: u8 = 9;
pub const A1: u8 = 10;
pub const SP: u8 = 11;
pub const FP: u8 = 12;
pub const FL: u8 = 13;
pub const TP: u8 = 14;
pub const LR: u8 = 15;

/// How listings name the integer registers.
pub const NAMES: [&str; COUNT] = [
    "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7", "RV", "A0", "A1", "SP", "FP", "FL", "TP", "LR",
];

/// The float registers that have a second name.
pub const FLOAT_ALIASES: [(&str, u8); 3] = [("FV", RV), ("FA0", A0), ("FA1", A1)];
