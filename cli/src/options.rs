//! The options of the commands that run code.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use flux_vm_core::isa::register;
use flux_vm_core::{DEFAULT_MEMORY_SIZE, Engine, Limits, Program, Vm, printable};

use crate::failure::{Failure, Result};

pub const MAX_MEMORY_SIZE: i64 = 1 << 30;

#[derive(Args)]
pub struct VmOptions {
    /// Put a number or a label's address in a register first: R0=5, A1=0xFF, F2=1.5, PC=main
    #[arg(long, value_name = "REGISTER=VALUE", value_parser = Setting::parse)]
    set: Vec<Setting>,
    /// Bytes of memory; K, M and G multiply by 1024 [default: 64K]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<i64>,
    /// How to run the code [default: $FLUX_VM_ENGINE, or auto]
    #[arg(long, value_parser = engine_parser())]
    engine: Option<Engine>,
    /// Stop after this many instructions
    #[arg(long, value_name = "COUNT", value_parser = parse_count)]
    max_cycles: Option<i64>,
    /// Stop after this much time
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<f64>,
}

impl VmOptions {
    /// A VM with `program` loaded and the registers set.
    pub fn start(&self, program: &Program) -> Result<Vm> {
        let engine = self.engine.map_or_else(|| Engine::select(None), Ok)?;
        let size = self.memory.unwrap_or(DEFAULT_MEMORY_SIZE.into());
        let vm = Vm::new(size, engine)?;
        vm.load_program(program).map_err(|error| {
            let mut failure = Failure::of_load(error);
            let needed = program.code().len();
            if usize::try_from(size).is_ok_and(|size| needed > size) {
                failure.message += &format!(" ({needed} bytes in {size}); raise --memory");
            }
            failure
        })?;
        self.set.iter().try_for_each(|setting| setting.apply(&vm, program))?;
        Ok(vm)
    }

    pub fn limits(&self) -> Limits {
        Limits { max_cycles: self.max_cycles, timeout: self.timeout }
    }
}

#[derive(Clone, Copy)]
pub enum Register {
    Integer(i64),
    Float(i64),
    Pc,
}

impl Register {
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase();
        let alias = register::FLOAT_ALIASES.iter().find(|(alias, _)| *alias == name);
        let numbered = (0..).zip(register::NAMES).find_map(|(number, alias)| {
            if name == alias || name == format!("R{number}") {
                return Some(Self::Integer(number));
            }
            (name == format!("F{number}")).then_some(Self::Float(number))
        });
        numbered
            .or(alias.map(|&(_, number)| Self::Float(number.into())))
            .or((name == "PC").then_some(Self::Pc))
    }
}

/// `REGISTER=VALUE`. The value may be a label, so it is read once the program is known.
#[derive(Clone)]
pub struct Setting {
    register: Register,
    value: String,
}

impl Setting {
    pub fn parse(text: &str) -> std::result::Result<Self, &'static str> {
        let (name, value) = text.split_once('=').ok_or("write REGISTER=VALUE, as in R0=5")?;
        Self::new(name, value)
    }

    pub fn new(name: &str, value: &str) -> std::result::Result<Self, &'static str> {
        let register = Register::named(name.trim())
            .ok_or("the registers are R0 to R15, F0 to F15, their aliases and PC")?;
        Ok(Self { register, value: value.trim().to_owned() })
    }

    pub fn apply(&self, vm: &Vm, program: &Program) -> Result {
        let refuse = |expected| {
            let value = printable(&self.value);
            Failure::usage(format!("Cannot set a register to `{value}`: it is not {expected}"))
        };
        let integer = || {
            let value = integer(&self.value, program).map(i64::from);
            value.ok_or_else(|| refuse("an integer of 32 bits or a label of the program"))
        };
        Ok(match self.register {
            Register::Integer(number) => vm.set_gp(number, integer()?),
            Register::Pc => vm.set_pc(integer()?),
            Register::Float(number) => {
                let bytes = literal(".float", &self.value, program);
                let bytes = bytes.ok_or_else(|| refuse("a float"))?;
                vm.set_fp(number, f32::from_le_bytes(bytes).into())
            }
        }?)
    }
}

/// A label's address, the value of an `.equ`, or an integer in any form that assembly has.
pub fn integer(text: &str, program: &Program) -> Option<i32> {
    let address = program.address_of(text).map(u32::cast_signed);
    address.or_else(|| literal(".word", text, program).map(i32::from_le_bytes))
}

/// The assembler reads the number, so that both take the same forms.
fn literal(directive: &str, text: &str, program: &Program) -> Option<[u8; 4]> {
    let text = program.constants().get(text).map_or(text, String::as_str);
    let is_character = text.len() == 3 && text.starts_with('\'');
    if !is_character && text.contains([';', '#', '/', ',', '\n', '\r']) {
        return None;
    }
    Program::from_source(format!("{directive} {text}").as_bytes()).ok()?.code().try_into().ok()
}

pub fn engine_parser() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(Engine::ALL.iter().map(|engine| engine.name()))
        .try_map(|name| name.parse::<Engine>())
}

pub fn parse_count(text: &str) -> std::result::Result<i64, &'static str> {
    let count = text.replace('_', "").parse().ok().filter(|&count| count >= 0);
    count.ok_or("give a whole number, such as 1000 or 1_000_000")
}

pub fn parse_size(text: &str) -> std::result::Result<i64, &'static str> {
    let text = text.to_ascii_uppercase();
    let (digits, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = match unit {
        "" | "B" => Some(1),
        "K" | "KB" | "KIB" => Some(1 << 10),
        "M" | "MB" | "MIB" => Some(1 << 20),
        "G" | "GB" | "GIB" => Some(1 << 30),
        _ => None,
    };
    let size = unit.and_then(|unit| parse_count(digits).ok()?.checked_mul(unit));
    size.filter(|size| (1..=MAX_MEMORY_SIZE).contains(size))
        .ok_or("give a size from 1 to 1G, such as 4096, 64K or 16M")
}

pub fn parse_seconds(text: &str) -> std::result::Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds >= 0.0);
    seconds.ok_or("give a number of seconds, such as 2 or 0.5")
}
