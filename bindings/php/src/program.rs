//! `Program`.

use std::cell::OnceCell;
use std::ops::Deref;
use std::sync::LazyLock;

use flux_vm_core::{Error, Program};

use crate::zend::{Array, Class, Instance, IntoPhp, Native, Object, Result, Value, View};
use crate::zend::{Fields, collect_if_due, methods};
use crate::{file, warnings};

static CLASS: Class = Class::new(PhpProgram::NAME);

/// Set once: by a factory, or by `unserialize`, which makes the object first. Until then it is
/// an empty program.
#[derive(Clone, Default)]
pub struct PhpProgram(OnceCell<Program>);

pub type This<'a> = Instance<'a, PhpProgram>;

pub fn register() {
    Class::register_native::<PhpProgram>(methods! {
        private fn __construct(_this: Object) {}

        static fn fromSource(text: &[u8]) -> PhpProgram {
            collect_if_due()?;
            Program::from_source(text)?.into()
        }

        static fn fromBytes(data: &[u8]) -> PhpProgram {
            collect_if_due()?;
            Program::from_bytes(data)?.into()
        }

        static fn fromFile(path: &[u8]) -> PhpProgram {
            collect_if_due()?;
            file::read(path, |name, file| Program::from_reader(name, file))?.into()
        }

        fn getCode(this: This) -> &[u8] { this.code() }
        fn getSymbols(this: This) -> Array { symbols(&this)? }
        fn getWarnings(this: This) -> Array { warnings::list(this.warnings())? }
        fn lineAt(this: This, address: i64) -> Option<u32> { this.line_at(address) }

        fn addressOfLine(this: This, line: i64) -> Option<u32> {
            line.try_into().ok().and_then(|line| this.address_of_line(line))
        }

        fn toBytes(this: This) -> Vec<u8> { this.to_bytes()? }
        fn disassemble(this: This) -> String { this.disassemble()? }
        fn toSource(this: This) -> String { this.to_source()? }

        fn __serialize(this: This) -> Array { Fields::of(&this, "bytes", this.to_bytes()?)? }

        fn __unserialize(this: This, data: Fields<PhpProgram>) { unserialize(&this, data)? }
    });
}

fn unserialize(this: &This, data: Fields<PhpProgram>) -> Result<()> {
    if data.is_blank() && this.0.get().is_none() {
        return Ok(());
    }
    collect_if_due()?;
    let bytes = data.take("bytes");
    let bytes = bytes.as_ref().and_then(Value::as_bytes);
    let missing = || Error::invalid_bytecode("a serialized Program has no bytes");
    let program = Program::from_bytes(bytes.ok_or_else(missing)?)?;
    this.0.set(program).map_err(|_| Error::invalid_argument("a Program cannot change"))?;
    data.add_rest_to(this)
}

impl From<Program> for PhpProgram {
    fn from(program: Program) -> Self {
        Self(program.into())
    }
}

impl Deref for PhpProgram {
    type Target = Program;

    fn deref(&self) -> &Program {
        static EMPTY: LazyLock<Program> = LazyLock::new(Program::default);
        self.0.get().unwrap_or_else(|| &EMPTY)
    }
}

fn symbols(program: &Program) -> Result<Array> {
    program.symbols().try_fold(Array::new()?, |all, (label, address)| all.with(label, address))
}

impl Native for PhpProgram {
    const NAME: &'static str = r"SuperInstance\FluxVM\Program";
    const CLASS: &'static Class = &CLASS;

    fn duplicate(&self) -> Result<Self> {
        Ok(self.clone())
    }

    fn equals(&self, other: &Self) -> Result<bool> {
        Ok(**self == **other)
    }

    fn properties(&self, view: View) -> Result<Vec<(&'static str, Value)>> {
        let code = match view {
            View::Summary => ("size", self.code().len().into_php()?),
            View::Whole => ("code", self.code().into_php()?),
        };
        let (symbols, warnings) =
            (symbols(self)?.into_php()?, warnings::list(self.warnings())?.into_php()?);
        Ok(vec![code, ("symbols", symbols), ("warnings", warnings)])
    }
}
