//! A check allocates nothing, and many allocate no more than one.

#![allow(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use flux_vm_core::NoHost;
use flux_vm_core::constraint::{Column, Constraint, Input};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it passes each call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: it came from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn no_case_allocates_whether_it_passes_fails_or_traps() {
    let cases: serde_json::Value =
        serde_json::from_str(include_str!("../../tests/constraints.json")).unwrap();
    for case in cases["checks"].as_array().unwrap() {
        let rule = Constraint::compile(case["source"].as_str().unwrap()).unwrap();
        for row in case["rows"].as_array().unwrap() {
            let given = row["inputs"].as_array().unwrap();
            let bytes =
                given.iter().map(|it| hex::decode(it["hex"].as_str().unwrap_or("")).unwrap());
            let bytes = Vec::from_iter(bytes);
            let inputs = Vec::from_iter(given.iter().zip(&bytes).map(|(it, bytes)| {
                it.as_str()
                    .map_or(Input::Bytes(bytes), |digits| Input::Integer(digits.parse().unwrap()))
            }));
            let now = row["now"].as_str().map(|digits| digits.parse().unwrap());
            let count =
                allocations(|| assert_eq!(rule.check(&inputs, now).unwrap().ok, row["ok"] == true));
            assert_eq!(count, 0, "{} {row}", case["name"]);
        }
    }
}

#[test]
fn a_batch_allocates_its_scratch_space_once() {
    let rule = Constraint::compile(".inputs n\nDUP\nMUL\nPUSH 100\nLT").unwrap();
    let [few, many] = [10, 1_000_000].map(|rows| {
        let (column, mut ok) = (vec![3; rows], vec![0; rows]);
        let columns = [Column::Integers(&column)];
        allocations(|| rule.check_many(&columns, None, &mut ok, None, &mut NoHost).unwrap())
    });
    assert!(few > 0 && many == few, "{few} {many}");
}
