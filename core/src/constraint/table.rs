//! The one table of the constraint machine's opcodes.

use std::fmt::Write;

/// What follows an opcode in source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Takes {
    Nothing,
    Number,
    Numbers,
    Hex,
    Target,
}

pub(super) struct Entry {
    pub opcode: Opcode,
    pub name: &'static str,
    pub takes: Takes,
    /// The values that must be on the stack.
    pub needs: usize,
    group: &'static str,
    stack: &'static str,
    meaning: &'static str,
}

macro_rules! opcodes {
    ($($group:literal {
        $($opcode:ident $name:literal $takes:ident $needs:literal $stack:literal $meaning:literal;)*
    })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Opcode {
            $($($opcode,)*)*
        }

        pub(super) static TABLE: [Entry; 50] = [$($(Entry {
            opcode: Opcode::$opcode,
            name: $name,
            takes: Takes::$takes,
            needs: $needs,
            group: $group,
            stack: $stack,
            meaning: $meaning,
        },)*)*];
    };
}

opcodes! {
    "Stack" {
        Push "PUSH" Number 0 "→ n" "Pushes the number.";
        Pop "POP" Nothing 1 "a →" "Drops the top.";
        Dup "DUP" Nothing 1 "a → a a" "Copies the top.";
        Swap "SWAP" Nothing 2 "a b → b a" "Exchanges the top two.";
        Over "OVER" Nothing 2 "a b → a b a" "Copies the value under the top.";
        Rot "ROT" Nothing 3 "a b c → b c a" "Brings the third value to the top.";
        Clear "CLEAR" Nothing 0 "… →" "Empties the stack.";
        Peek "PEEK" Number 0 "→ a" "Copies the value `n` places down; 0 is the top.";
        Depth "DEPTH" Nothing 0 "→ n" "Pushes the number of values on the stack.";
        Nop "NOP" Nothing 0 "" "Does nothing.";
    }
    "Arithmetic" {
        Add "ADD" Nothing 2 "a b → a + b" "Traps on overflow.";
        Sub "SUB" Nothing 2 "a b → a − b" "Traps on overflow.";
        Mul "MUL" Nothing 2 "a b → a × b" "Traps on overflow.";
        Div "DIV" Nothing 2 "a b → a ÷ b" "Truncates toward 0. Traps on a zero divisor or overflow.";
        Mod "MOD" Nothing 2 "a b → a mod b" "Has the sign of `a`. Traps on a zero divisor.";
        Exp "EXP" Nothing 2 "a b → aᵇ" "0 to the power 0 is 1. Traps on a negative exponent or overflow.";
        Neg "NEG" Nothing 1 "a → −a" "Traps on overflow.";
        Inc "INC" Nothing 1 "a → a + 1" "Traps on overflow.";
        Dec "DEC" Nothing 1 "a → a − 1" "Traps on overflow.";
        Abs "ABS" Nothing 1 "a → abs(a)" "Traps on overflow.";
    }
    "Comparison" {
        Eq "EQ" Nothing 2 "a b → truth" "a = b";
        Neq "NEQ" Nothing 2 "a b → truth" "a ≠ b";
        Lt "LT" Nothing 2 "a b → truth" "a < b";
        Gt "GT" Nothing 2 "a b → truth" "a > b";
        Lte "LTE" Nothing 2 "a b → truth" "a ≤ b";
        Gte "GTE" Nothing 2 "a b → truth" "a ≥ b";
        IsZero "ISZERO" Nothing 1 "a → truth" "a = 0. It negates a truth value.";
        Within "WITHIN" Nothing 3 "a min max → truth" "min ≤ a ≤ max";
    }
    "Range" {
        SetRangeMin "SET_RANGE_MIN" Number 0 "" "Sets the range's minimum.";
        SetRangeMax "SET_RANGE_MAX" Number 0 "" "Sets the range's maximum.";
        CheckRange "CHECK_RANGE" Nothing 1 "a → a" "Traps unless `a` is in the range, bounds included.";
        ClearRange "CLEAR_RANGE" Nothing 0 "" "Makes the bounds the 64-bit limits, as at the start.";
        GetRangeMin "GET_RANGE_MIN" Nothing 0 "→ min" "Pushes the minimum.";
        GetRangeMax "GET_RANGE_MAX" Nothing 0 "→ max" "Pushes the maximum.";
    }
    "Domain" {
        SetDomain "SET_DOMAIN" Numbers 0 "" "Sets the values that are allowed. Their count may come first: `SET_DOMAIN(3) 1, 7, 44`.";
        CheckDomain "CHECK_DOMAIN" Nothing 1 "a → a" "Traps unless `a` is in the domain.";
        IsInDomain "IS_IN_DOMAIN" Nothing 1 "a → truth" "Whether `a` is in the domain.";
        ClearDomain "CLEAR_DOMAIN" Nothing 0 "" "Leaves no domain, as at the start.";
    }
    "Logic" {
        And "AND" Nothing 2 "a b → a and b" "Bitwise. If either side is a truth value, so is the result.";
        Or "OR" Nothing 2 "a b → a or b" "Bitwise. If either side is a truth value, so is the result.";
        Xor "XOR" Nothing 2 "a b → a xor b" "Bitwise. If either side is a truth value, so is the result.";
        Not "NOT" Nothing 1 "a → not a" "Flips all 64 bits. For a truth value, use `ISZERO`.";
    }
    "Time" {
        TimestampPush "TIMESTAMP_PUSH" Nothing 0 "→ now" "Unix seconds, read once for a check.";
        TimeCompare "TIME_COMPARE" Nothing 2 "a b → truth" "Whether `a` is before `b`.";
        TimeWindowValid "TIME_WINDOW_VALID" Nothing 2 "start end → now" "Traps unless start ≤ now ≤ end.";
    }
    "Security" {
        VerifyHash "VERIFY_HASH" Hex 1 "a → a" "Traps unless `hex` is the SHA-256 of `a`.";
        CheckSignature "CHECK_SIGNATURE" Hex 2 "sig msg → sig msg" "Traps unless `sig` is the strict Ed25519 signature of `msg` under the key `hex`.";
        RestrictExec "RESTRICT_EXEC" Target 0 "" "Every later `JMP` must go to the target.";
    }
    "Control" {
        Jmp "JMP" Target 0 "" "Goes forward to a label, or to an instruction's index from 0.";
        Halt "HALT" Nothing 0 "" "Ends the rule, as its last line does.";
    }
}

impl Opcode {
    pub(super) fn named(word: &[u8]) -> Option<Self> {
        let found = TABLE.iter().find(|entry| entry.name.as_bytes().eq_ignore_ascii_case(word));
        found.map(|entry| entry.opcode)
    }

    pub(super) fn entry(self) -> &'static Entry {
        &TABLE[self as usize]
    }
}

/// The table as Markdown, for the manual.
#[doc(hidden)]
pub fn opcode_reference() -> String {
    let mut text = String::new();
    for group in TABLE.chunk_by(|a, b| a.group == b.group) {
        let _ = write!(
            text,
            "\n### {}\n\n| Opcode | Stack | Meaning |\n|---|---|---|\n",
            group[0].group
        );
        for Entry { name, takes, stack, meaning, .. } in group {
            let operand = match takes {
                Takes::Nothing => "",
                Takes::Number => " n",
                Takes::Numbers => " n, …",
                Takes::Hex => " hex",
                Takes::Target => " target",
            };
            let _ = writeln!(text, "| `{name}{operand}` | {stack} | {meaning} |");
        }
    }
    text
}
