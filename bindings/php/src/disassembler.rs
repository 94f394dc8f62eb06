//! `Disassembler`. It has the properties of version 1, so it clones, compares and serializes alike.

use flux_vm_core::{Disassembler, disassemble};

use crate::zend::{Class, Initial, Object, Result, Type, methods};

static CLASS: Class = Class::new(r"SuperInstance\FluxVM\Disassembler");

pub fn register() {
    let class = CLASS.register(methods! {
        fn __construct(this: Object, bytecode: &[u8] = b"") { load(this, bytecode)? }
        fn load(this: Object, bytecode: &[u8]) { load(this, bytecode)? }

        fn disassemble(this: Object) -> String {
            let bytecode = this.get("bytecode")?;
            let bytecode = bytecode.as_bytes().unwrap_or_default();
            let listing = disassemble(bytecode)?;
            this.set("pc", bytecode.len())?;
            listing
        }

        fn disassembleOne(this: Object) -> Option<String> { next_line(this)? }
        static fn disassembleString(bytecode: &[u8]) -> String { disassemble(bytecode)? }
    });
    class.property("bytecode", Type::STRING, Some(Initial::EmptyString));
    class.property("pc", Type::INT, Some(Initial::Zero));
    class.property("length", Type::INT, Some(Initial::Zero));
}

fn load(this: Object, bytecode: &[u8]) -> Result<()> {
    this.set("bytecode", bytecode)?;
    this.set("pc", 0)?;
    this.set("length", bytecode.len())
}

fn next_line(this: Object) -> Result<Option<String>> {
    let (bytecode, pc) = (this.get("bytecode")?, this.get("pc")?);
    let place = bytecode.as_bytes().zip(pc.as_int().and_then(|pc| usize::try_from(pc).ok()));
    let Some((line, next)) = place.and_then(|(code, pc)| Disassembler::line_at(code, pc)) else {
        return Ok(None);
    };
    this.set("pc", next)?;
    Ok(Some(line))
}
