//! Hashes and signatures.

use ed25519_dalek::{Signature, VerifyingKey};
use sha2::{Digest, Sha256};

use super::plan::Operand;

/// What is hashed or signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Message {
    /// The input at this index.
    Bytes(u8),
    /// Its 8 little-endian bytes.
    Integer(Operand),
}

#[derive(Debug)]
pub(super) struct CryptoCheck {
    pub message: Message,
    /// The digest, or the key as it was written.
    pub hex: [u8; 32],
    /// None for a hash.
    pub signature: Option<Signed>,
}

#[derive(Debug)]
pub(super) struct Signed {
    pub input: u8,
    /// None for bytes that are no point of the curve, under which nothing is signed.
    pub key: Option<Box<VerifyingKey>>,
}

impl CryptoCheck {
    pub fn new(message: Message, hex: [u8; 32], signature: Option<u8>) -> Self {
        let signed =
            |input| Signed { input, key: VerifyingKey::from_bytes(&hex).ok().map(Box::new) };
        Self { message, hex, signature: signature.map(signed) }
    }

    /// `integer` is the message if that is a number, and `input` gives the others.
    pub fn holds<'a>(&self, integer: i64, input: impl Fn(u8) -> &'a [u8]) -> bool {
        let integer = integer.to_le_bytes();
        let message = match self.message {
            Message::Bytes(index) => input(index),
            Message::Integer(_) => &integer,
        };
        match &self.signature {
            None => digest(message) == self.hex,
            Some(Signed { input: index, key }) => key
                .as_ref()
                .zip(Signature::from_slice(input(*index)).ok())
                .is_some_and(|(key, signature)| key.verify_strict(message, &signature).is_ok()),
        }
    }
}

pub(super) fn digest(message: &[u8]) -> [u8; 32] {
    Sha256::digest(message).into()
}
