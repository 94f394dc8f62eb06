//! `FluxVMException`. Its state is in properties, so that PHP itself can serialize it.

use flux_vm_core::{Error, ErrorCode};

use crate::zend::{Class, Initial, IntoPhp, Object, Result, Throwable, Type, Value, methods};

const NAME: &str = r"SuperInstance\FluxVM\FluxVMException";

static CLASS: Class = Class::new(NAME);

pub fn register() {
    let class = CLASS.register_exception(methods! {
        fn __construct(
            this: Object,
            errorCode: i64,
            message: &[u8] = b"",
            code: i64 = 0,
            previous: Option<Throwable> = None,
        ) {
            this.set("errorCode", errorCode)?;
            let previous = previous.map_or_else(Value::null, |previous| previous.0.clone());
            this.construct_exception([Value::string(message)?, Value::int(code), previous])?;
        }

        fn getErrorCode(this: Object) -> i64 { this.get("errorCode")?.as_int().unwrap_or(0) }
        fn getPC(this: Object) -> Option<i64> { this.get("pc")?.as_int() }
        fn getSourceLine(this: Object) -> Option<i64> { this.get("sourceLine")?.as_int() }

        static fn unknownOpcode(opcode: i64) -> Made { made(Error::unknown_opcode(opcode))? }
        static fn invalidFormat(opcode: i64) -> Made { made(Error::invalid_format(opcode))? }
        static fn divisionByZero() -> Made { made(Error::division_by_zero())? }
        static fn stackOverflow() -> Made { made(Error::stack_overflow())? }
        static fn stackUnderflow() -> Made { made(Error::stack_underflow())? }
        static fn memoryFault(address: i64) -> Made { made(Error::memory_fault(address))? }
        static fn panic(message: &[u8] = b"") -> Made { quoting(message, Error::panic)? }
        static fn invalidRegister(reg: i64) -> Made { made(Error::invalid_register(reg))? }
        static fn invalidImmediate(imm: i64) -> Made { made(Error::invalid_immediate(imm))? }

        static fn invalidBytecode(reason: &[u8]) -> Made {
            quoting(reason, |reason| Error::invalid_bytecode(reason))?
        }

        static fn cycleBudgetExceeded(budget: i64) -> Made {
            made(Error::cycle_budget_exceeded(budget))?
        }
    });
    for code in ErrorCode::ALL {
        class.constant(code.name(), code.number().into());
    }
    class.property("errorCode", Type::INT, None);
    class.property("pc", Type::INT.or(Type::NULL), Some(Initial::Null));
    class.property("sourceLine", Type::INT.or(Type::NULL), Some(Initial::Null));
}

/// The exception for an error of the core, with the file, line and trace of the current call.
pub fn from_error(error: &Error) -> Result<Value> {
    with_message(error, error.message().as_bytes())
}

fn with_message(error: &Error, message: &[u8]) -> Result<Value> {
    let value = CLASS.instantiate()?;
    let exception = Object::of(&value).expect("a class makes objects");
    exception.set("message", message)?;
    exception.set("errorCode", error.code().number())?;
    exception.set("pc", error.pc())?;
    exception.set("sourceLine", error.source_line())?;
    Ok(value)
}

/// The result of a factory.
struct Made(Value);

impl IntoPhp for Made {
    const TYPE: Type = Type::own_class(NAME);

    fn into_php(self) -> Result<Value> {
        Ok(self.0)
    }
}

fn made(error: Error) -> Result<Made> {
    from_error(&error).map(Made)
}

/// For a message that ends in the caller's text, whose bytes are kept whatever their encoding.
fn quoting(text: &[u8], make: impl Fn(&str) -> Error) -> Result<Made> {
    let stand_in = if text.is_empty() { "" } else { "?" };
    let error = make(stand_in);
    let start = error.message().strip_suffix(stand_in).unwrap_or(error.message());
    with_message(&error, &[start.as_bytes(), text].concat()).map(Made)
}
