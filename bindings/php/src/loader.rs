//! `Loader`.

use flux_vm_core::loader;

use crate::file;
use crate::zend::{Class, Failure, methods};

static CLASS: Class = Class::new(r"SuperInstance\FluxVM\Loader");

pub fn register() {
    CLASS.register(methods! {
        static fn load(filename: &[u8]) -> Vec<u8> {
            file::read(filename, |name, file| loader::load_from(name, file))?
        }

        static fn fromString(data: &[u8]) -> &[u8] { loader::from_bytes(data)? }
        static fn create(code: &[u8]) -> Vec<u8> { loader::create(code)? }

        static fn validate(filename: &[u8]) -> bool {
            match file::read(filename, |_, file| Ok(loader::validate_from(file))) {
                Err(Failure::Core(_)) => false,
                verdict => verdict?,
            }
        }
    });
}
