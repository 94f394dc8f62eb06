//! The one error type, which every host raises as `FluxVMException`.

use std::fmt::{self, Display};

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

macro_rules! error_codes {
    ($($(#[$doc:meta])* $variant:ident = $number:literal $name:literal,)*) => {
        /// The kind of an [`Error`]. Numbers and names are the same in every host and never change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum ErrorCode {
            $($(#[$doc])* $variant = $number,)*
        }

        impl ErrorCode {
            /// Every code, in ascending order.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// The name of the hosts' constant, such as `DIVISION_BY_ZERO`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

error_codes! {
    /// A byte or a mnemonic that is no instruction.
    UnknownOpcode = 1 "UNKNOWN_OPCODE",
    /// A syntax error.
    InvalidFormat = 2 "INVALID_FORMAT",
    /// `IDiv` or `IMod` by 0.
    DivisionByZero = 3 "DIVISION_BY_ZERO",
    /// `SP` would go below the image's end.
    StackOverflow = 4 "STACK_OVERFLOW",
    /// A pop from beyond the end of memory.
    StackUnderflow = 5 "STACK_UNDERFLOW",
    /// An access outside memory.
    MemoryFault = 6 "MEMORY_FAULT",
    /// `Panic` or `Unreachable` ran.
    Panic = 7 "PANIC",
    /// A register number above 15.
    InvalidRegister = 8 "INVALID_REGISTER",
    /// A value that does not fit.
    InvalidImmediate = 9 "INVALID_IMMEDIATE",
    /// A file or an image that cannot be loaded.
    InvalidBytecode = 10 "INVALID_BYTECODE",
    /// The budget is spent. A later run carries on.
    CycleBudgetExceeded = 11 "CYCLE_BUDGET_EXCEEDED",
    /// A message that must not be lost has no receiver.
    UnknownAgent = 12 "UNKNOWN_AGENT",
    /// An agent delegated to one that does not trust it.
    Untrusted = 13 "UNTRUSTED",
    /// An agent broke the protocol expected of it.
    ProtocolViolation = 14 "PROTOCOL_VIOLATION",
    /// A delivery found no room.
    MailboxFull = 15 "MAILBOX_FULL",
    /// A timeout or an interrupt. A later run carries on.
    Interrupted = 16 "INTERRUPTED",
    /// The VM is being run already.
    Busy = 17 "BUSY",
    /// A call needed a message that is not there.
    WouldWait = 18 "WOULD_WAIT",
    /// The host passed something that the function cannot take.
    InvalidArgument = 19 "INVALID_ARGUMENT",
    /// The system refused memory.
    OutOfMemory = 20 "OUT_OF_MEMORY",
    /// A guest reached a limit that protects its host.
    LimitExceeded = 21 "LIMIT_EXCEEDED",
    /// The `jit` engine was chosen where there can be none.
    EngineUnavailable = 22 "ENGINE_UNAVAILABLE",
    /// A snapshot that is truncated, damaged, too large or too new.
    InvalidSnapshot = 23 "INVALID_SNAPSHOT",
    /// A fleet's server cannot be reached, or refuses what it is asked.
    ServerError = 24 "SERVER_ERROR",
    /// Another process has taken over agents of this one. A later run carries on with the rest.
    LeaseLost = 25 "LEASE_LOST",
}

impl ErrorCode {
    /// The value of the hosts' constant.
    pub const fn number(self) -> u8 {
        self as u8
    }
}

/// A fault of the guest, or a refusal of what the host asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    code: ErrorCode,
    message: String,
    pc: Option<i64>,
    source_line: Option<u32>,
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.message())
    }
}

impl std::error::Error for Error {}

impl Error {
    #[cold]
    pub(crate) fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self(Box::new(Details { code, message: message.into(), pc: None, source_line: None }))
    }

    pub(crate) fn at_pc(mut self, pc: i64) -> Self {
        self.0.pc = Some(pc);
        self
    }

    pub(crate) fn at_line(mut self, line: Option<u32>) -> Self {
        self.0.source_line = line;
        self
    }

    /// What kind of error this is.
    pub fn code(&self) -> ErrorCode {
        self.0.code
    }

    /// The cause, in words.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The address of the instruction that faulted, or that a stopped run would have run next.
    pub fn pc(&self) -> Option<i64> {
        self.0.pc
    }

    /// The line of source, counted from 1, where that is known.
    pub fn source_line(&self) -> Option<u32> {
        self.0.source_line
    }
}

/// The standard messages. The hosts' static factories are these.
impl Error {
    /// `Unknown opcode: 0xff`
    pub fn unknown_opcode(opcode: i64) -> Self {
        Self::new(ErrorCode::UnknownOpcode, format!("Unknown opcode: {opcode:#x}"))
    }

    /// `Invalid instruction format for opcode: 0x3`
    pub fn invalid_format(opcode: i64) -> Self {
        let message = format!("Invalid instruction format for opcode: {opcode:#x}");
        Self::new(ErrorCode::InvalidFormat, message)
    }

    /// `Division by zero`
    pub fn division_by_zero() -> Self {
        Self::new(ErrorCode::DivisionByZero, "Division by zero")
    }

    /// `Stack overflow`
    pub fn stack_overflow() -> Self {
        Self::new(ErrorCode::StackOverflow, "Stack overflow")
    }

    /// `Stack underflow`
    pub fn stack_underflow() -> Self {
        Self::new(ErrorCode::StackUnderflow, "Stack underflow")
    }

    /// `Memory fault at address: 0x10000`
    pub fn memory_fault(address: i64) -> Self {
        Self::new(ErrorCode::MemoryFault, format!("Memory fault at address: {address:#x}"))
    }

    /// `Panic`, or `Panic: ` and the message
    pub fn panic(message: &str) -> Self {
        let separator = if message.is_empty() { "" } else { ": " };
        Self::new(ErrorCode::Panic, format!("Panic{separator}{message}"))
    }

    /// `Invalid register: R16`. It takes any number, since a host's may be beyond 64 bits.
    pub fn invalid_register(register: impl Display) -> Self {
        Self::new(ErrorCode::InvalidRegister, format!("Invalid register: R{register}"))
    }

    /// `Invalid immediate value: 5000000000`
    pub fn invalid_immediate(value: impl Display) -> Self {
        Self::new(ErrorCode::InvalidImmediate, format!("Invalid immediate value: {value}"))
    }

    /// `Invalid bytecode: ` and the reason
    pub fn invalid_bytecode(reason: impl Display) -> Self {
        Self::new(ErrorCode::InvalidBytecode, format!("Invalid bytecode: {reason}"))
    }

    /// `Cycle budget exceeded: 100`
    pub fn cycle_budget_exceeded(budget: i64) -> Self {
        Self::new(ErrorCode::CycleBudgetExceeded, format!("Cycle budget exceeded: {budget}"))
    }

    /// `Invalid argument: ` and the reason
    pub fn invalid_argument(reason: impl Display) -> Self {
        Self::new(ErrorCode::InvalidArgument, format!("Invalid argument: {reason}"))
    }

    /// `Invalid snapshot: ` and the reason
    pub fn invalid_snapshot(reason: impl Display) -> Self {
        Self::new(ErrorCode::InvalidSnapshot, format!("Invalid snapshot: {reason}"))
    }

    /// `Out of memory: cannot allocate 1024 bytes`
    pub fn out_of_memory(size: usize) -> Self {
        Self::new(ErrorCode::OutOfMemory, format!("Out of memory: cannot allocate {size} bytes"))
    }

    pub(crate) fn mailbox_full(size: usize) -> Self {
        Self::new(ErrorCode::MailboxFull, format!("Mailbox full: {size} messages are unread"))
    }

    /// `The VM is busy: it is being run already`
    pub fn busy() -> Self {
        Self::new(ErrorCode::Busy, "The VM is busy: it is being run already")
    }
}
