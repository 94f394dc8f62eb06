//! The machine again, as plainly as it can be said: a stack of 128-bit numbers.

pub const WITHOUT_OPERAND: [&str; 39] = [
    "POP",
    "DUP",
    "SWAP",
    "OVER",
    "ROT",
    "CLEAR",
    "DEPTH",
    "NOP",
    "ADD",
    "SUB",
    "MUL",
    "DIV",
    "MOD",
    "EXP",
    "NEG",
    "INC",
    "DEC",
    "ABS",
    "EQ",
    "NEQ",
    "LT",
    "GT",
    "LTE",
    "GTE",
    "ISZERO",
    "WITHIN",
    "CHECK_RANGE",
    "CLEAR_RANGE",
    "GET_RANGE_MIN",
    "GET_RANGE_MAX",
    "CHECK_DOMAIN",
    "IS_IN_DOMAIN",
    "AND",
    "OR",
    "XOR",
    "NOT",
    "TIMESTAMP_PUSH",
    "TIME_COMPARE",
    "TIME_WINDOW_VALID",
];
const FULL_RANGE: (i128, i128) = (i64::MIN as i128, i64::MAX as i128);

pub type Instruction = (&'static str, Vec<i64>);

pub struct Model {
    /// Each value, and whether it is a truth value.
    stack: Vec<(i128, bool)>,
    range: (i128, i128),
    domain: Vec<i128>,
    now: i128,
}

/// Whether the row passes and the value on top, or none for a trap.
pub fn run(rule: &[Instruction], inputs: &[i64], now: i64) -> Option<(bool, Option<i64>)> {
    let stack = inputs.iter().map(|&value| (value.into(), false)).collect();
    let mut model = Model { stack, range: FULL_RANGE, domain: Vec::new(), now: now.into() };
    for (name, operands) in rule {
        model.step(name, &Vec::from_iter(operands.iter().map(|&it| it.into())))?;
    }
    let top = model.stack.last();
    Some((top != Some(&(0, true)), top.map(|top| top.0.try_into().unwrap())))
}

impl Model {
    fn peek(&self, places: usize) -> (i128, bool) {
        self.stack.iter().rev().nth(places).copied().unwrap_or_default()
    }

    fn replace(&mut self, count: usize, value: (i128, bool)) -> Option<()> {
        self.stack.splice(self.stack.len() - count.., [value]);
        i64::try_from(value.0).ok().map(drop)
    }

    fn step(&mut self, name: &str, operands: &[i128]) -> Option<()> {
        let (top, under, depth) = (self.peek(0), self.peek(1), self.stack.len());
        match name {
            "POP" => _ = self.stack.pop(),
            "DUP" => self.stack.push(top),
            "SWAP" => self.stack.swap(depth - 1, depth - 2),
            "OVER" => self.stack.push(under),
            "ROT" => self.stack[depth - 3..].rotate_left(1),
            "CLEAR" => self.stack.clear(),
            "PEEK" => self.stack.push(self.peek(operands[0].try_into().unwrap())),
            "NOP" => {}
            "SET_RANGE_MIN" => self.range.0 = operands[0],
            "SET_RANGE_MAX" => self.range.1 = operands[0],
            "CLEAR_RANGE" => self.range = FULL_RANGE,
            "SET_DOMAIN" => self.domain = operands.into(),
            "CHECK_RANGE" => (self.range.0..=self.range.1).contains(&top.0).then_some(())?,
            "CHECK_DOMAIN" => self.domain.contains(&top.0).then_some(())?,
            _ => {
                let (count, value) = self.compute(name, operands)?;
                self.replace(count, value)?;
            }
        }
        Some(())
    }

    /// How many values it takes, and what it leaves.
    fn compute(&self, name: &str, operands: &[i128]) -> Option<(usize, (i128, bool))> {
        let ((b, is_truth), (a, is_other_truth)) = (self.peek(0), self.peek(1));
        let (number, truth) = (|value| (value, false), |holds| (i128::from(holds), true));
        let bits = |value| (value, is_truth || is_other_truth);
        Some(match name {
            "PUSH" => (0, number(operands[0])),
            "DEPTH" => (0, number(self.stack.len().try_into().unwrap())),
            "GET_RANGE_MIN" => (0, number(self.range.0)),
            "GET_RANGE_MAX" => (0, number(self.range.1)),
            "TIMESTAMP_PUSH" => (0, number(self.now)),
            "NEG" => (1, number(-b)),
            "INC" => (1, number(b + 1)),
            "DEC" => (1, number(b - 1)),
            "ABS" => (1, number(b.abs())),
            "NOT" => (1, number(!b)),
            "ISZERO" => (1, truth(b == 0)),
            "IS_IN_DOMAIN" => (1, truth(self.domain.contains(&b))),
            "ADD" => (2, number(a + b)),
            "SUB" => (2, number(a - b)),
            "MUL" => (2, number(a * b)),
            "DIV" => (2, number(a.checked_div(b)?)),
            "MOD" => (2, number(a.checked_rem(b)?)),
            "EXP" => (2, number(a.checked_pow(b.min(200 + b % 2).try_into().ok()?)?)),
            "EQ" => (2, truth(a == b)),
            "NEQ" => (2, truth(a != b)),
            "LT" | "TIME_COMPARE" => (2, truth(a < b)),
            "GT" => (2, truth(a > b)),
            "LTE" => (2, truth(a <= b)),
            "GTE" => (2, truth(a >= b)),
            "AND" => (2, bits(a & b)),
            "OR" => (2, bits(a | b)),
            "XOR" => (2, bits(a ^ b)),
            "TIME_WINDOW_VALID" => (2, number((a..=b).contains(&self.now).then_some(self.now)?)),
            "WITHIN" => (3, truth((a..=b).contains(&self.peek(2).0))),
            _ => panic!("{name} is not modelled"),
        })
    }
}
