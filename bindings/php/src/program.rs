//! `Program`.

use flux_vm_core::Program;

use crate::file;
use crate::zend::{Array, Class, Instance, IntoPhp, Native, Object, Result, Value, View};
use crate::zend::{map, methods};

static CLASS: Class = Class::new(Program::NAME);

pub type This<'a> = Instance<'a, Program>;

pub fn register() {
    Class::register_native::<Program>(methods! {
        private fn __construct(_this: Object) {}

        static fn fromSource(text: &[u8]) -> Program { Program::from_source(text)? }
        static fn fromBytes(data: &[u8]) -> Program { Program::from_bytes(data)? }

        static fn fromFile(path: &[u8]) -> Program {
            file::read(path, |name, file| Program::from_reader(name, file))?
        }

        fn getCode(this: This) -> &[u8] { this.code() }
        fn getSymbols(this: This) -> Array { symbols(&this)? }
        fn getWarnings(this: This) -> Array { warnings(&this)? }
        fn lineAt(this: This, address: i64) -> Option<u32> { this.line_at(address) }

        fn addressOfLine(this: This, line: i64) -> Option<u32> {
            line.try_into().ok().and_then(|line| this.address_of_line(line))
        }

        fn toBytes(this: This) -> Vec<u8> { this.to_bytes()? }
        fn disassemble(this: This) -> String { this.disassemble()? }
        fn toSource(this: This) -> String { this.to_source()? }
    });
}

fn symbols(program: &Program) -> Result<Array> {
    program.symbols().try_fold(Array::new()?, |all, (label, address)| all.with(label, address))
}

fn warnings(program: &Program) -> Result<Array> {
    Array::try_list(program.warnings().iter().map(|warning| {
        Ok(map! {
            "line" => warning.line(),
            "column" => warning.column(),
            "message" => warning.message(),
        })
    }))
}

impl Native for Program {
    const NAME: &'static str = r"SuperInstance\FluxVM\Program";
    const CLASS: &'static Class = &CLASS;

    fn duplicate(&self) -> Result<Self> {
        Ok(self.clone())
    }

    fn equals(&self, other: &Self) -> Result<bool> {
        Ok(self == other)
    }

    fn properties(&self, view: View) -> Result<Vec<(&'static str, Value)>> {
        let code = match view {
            View::Summary => ("size", self.code().len().into_php()?),
            View::Whole => ("code", self.code().into_php()?),
        };
        let (symbols, warnings) = (symbols(self)?.into_php()?, warnings(self)?.into_php()?);
        Ok(vec![code, ("symbols", symbols), ("warnings", warnings)])
    }
}
