//! Any bytes are a rule or are refused, and a rule gives one verdict alone and in a batch.

#![no_main]

use flux_vm_core::NoHost;
use flux_vm_core::constraint::{Column, Constraint, Input, InputKind};

const NUMBERS: [i64; 9] = [0, 1, -1, 7, 64, 1 << 32, -3_037_000_500, i64::MIN, i64::MAX];
const ROWS: usize = 18;

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let Ok(rule) = Constraint::compile(source) else { return };
    let stored = Constraint::from_bytes(&rule.to_bytes().unwrap()).unwrap();
    let number = |input: usize, row: usize| NUMBERS[(row + input * (row / 2)) % NUMBERS.len()];
    let numbers =
        (0..rule.inputs().len()).map(|input| (0..ROWS).map(|row| number(input, row)).collect());
    let (numbers, bytes): (Vec<Vec<i64>>, _) = (numbers.collect(), [&[7; 64][..]; ROWS]);
    let columns = Vec::from_iter(rule.inputs().iter().zip(&numbers).map(|(input, numbers)| {
        if input.kind() == InputKind::Bytes {
            Column::Bytes(&bytes)
        } else {
            Column::Integers(numbers)
        }
    }));
    let rows = rule.rows(&columns).unwrap();
    let (mut ok, mut values) = (vec![0; rows], vec![0; rows]);
    rule.check_many(&columns, Some(7), &mut ok, Some(&mut values), &mut NoHost).unwrap();
    for row in 0..rows {
        let inputs = Vec::from_iter(columns.iter().map(|column| match column {
            Column::Integers(numbers) => Input::Integer(numbers[row]),
            _ => Input::Bytes(bytes[row]),
        }));
        let verdict = stored.check(&inputs, Some(7)).unwrap();
        assert_eq!((verdict.ok, verdict.value.unwrap_or(0)), (ok[row] == 1, values[row]));
        assert_eq!(verdict.failure().is_none(), verdict.ok);
    }
});
