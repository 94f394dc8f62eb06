//! What must hold of any program.

use flux_vm_core::Program;

pub fn check(program: &Program) {
    let reread = Program::from_bytes(&program.to_bytes().unwrap()).unwrap();
    assert!(reread == *program && reread.warnings().is_empty());
    let source = program.to_source().unwrap();
    assert_eq!(Program::from_source(source.as_bytes()).unwrap().code(), program.code());
    assert!(!program.disassemble().unwrap().contains(|it: char| it.is_control() && it != '\n'));
}
