//! The Lua scripts that run on the server, their arguments and their replies.

use std::sync::OnceLock;

use redis::{Cmd, Value};

use super::RedisBackend;
use crate::Host;

pub struct LuaScript {
    code: &'static str,
    hash: OnceLock<String>,
}

macro_rules! lua_scripts {
    ($($name:ident = $($part:literal)*;)*) => {$(
        pub static $name: LuaScript = LuaScript {
            code: concat!(include_str!("lua/common.lua"), $(include_str!(concat!("lua/", $part, ".lua"))),*),
            hash: OnceLock::new(),
        };
    )*};
}

lua_scripts! {
    CLAIM = "receipt" "claim";
    DELETE = "delete";
    EXCHANGE = "mail" "commit" "exchange";
    GREET = ;
    LISTEN = "listen";
    POST = "receipt" "mail" "post";
    RELEASE = "release";
    STATUS = "status";
    TICKET = "ticket";
}

/// A script's arguments.
macro_rules! arguments {
    ($($argument:expr),*) => {{
        let mut all = redis::Cmd::new();
        $(all.arg($argument);)*
        all
    }};
}
pub(super) use arguments;

/// A part of a reply. What is missing or of another type reads as empty, so no reply can panic.
#[derive(Clone, Copy)]
pub struct Part<'a>(pub &'a Value);

impl<'a> Part<'a> {
    fn values(self) -> &'a [Value] {
        self.0.as_sequence().unwrap_or(&[])
    }

    pub fn items(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        self.values().iter().map(Self)
    }

    pub fn at(self, index: usize) -> Self {
        Self(self.values().get(index).unwrap_or(&Value::Nil))
    }

    pub fn optional_bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            Value::BulkString(bytes) => Some(bytes),
            _ => None,
        }
    }

    pub fn bytes(self) -> &'a [u8] {
        self.optional_bytes().unwrap_or(&[])
    }

    pub fn text(self) -> &'a str {
        str::from_utf8(self.bytes()).unwrap_or("")
    }

    pub fn number(self) -> i64 {
        match self.0 {
            Value::Int(number) => *number,
            _ => 0,
        }
    }

    pub fn count(self) -> u64 {
        self.number().try_into().unwrap_or(0)
    }

    pub fn id(self) -> Option<u32> {
        self.text().parse::<i32>().ok()?.try_into().ok()
    }
}

impl RedisBackend {
    pub(super) fn call<H: Host>(
        &mut self,
        lua: &LuaScript,
        arguments: &Cmd,
        host: &mut H,
    ) -> Result<Value, H::Error> {
        let hash = lua.hash.get_or_init(|| redis::Script::new(lua.code).get_hash().into());
        for (name, body) in [("EVALSHA", hash.as_str()), ("EVAL", lua.code)] {
            // The key picks the cluster's node. The script finds the others, which share its slot.
            let mut command = arguments!(name, body, 1, self.key("meta"));
            for argument in arguments.args_iter() {
                if let redis::Arg::Simple(bytes) = argument {
                    command.arg(bytes);
                }
            }
            match self.connection.request(&command.get_packed_command(), host)? {
                Value::ServerError(_) => {}
                reply => return Ok(reply),
            }
        }
        Err(self.unexpected().into())
    }

    pub(super) fn unexpected(&self) -> crate::Error {
        self.connection.error("gave a reply that no script of a fleet gives")
    }
}
