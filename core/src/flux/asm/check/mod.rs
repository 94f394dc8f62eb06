//! The lints of `check`: what is suspect in a program, as far as can be seen without running it.

mod data;
mod differences;
mod flow;
mod guess;
mod letters;

use super::lint::{countdown_message, is_broken_countdown};
use super::operands::Statement;
use super::parser::{Item, Parser};
use super::sweep::{AddressSet, target_of};
use super::{Assembly, narrow};
use crate::Result;
use crate::flux::debug_info::DebugInfo;
use crate::flux::isa::{DecodeError, Instruction, Opcode, register};
use crate::source::{Locator, MAX_WARNINGS, Source, Span, Warning};
pub(crate) use data::Image;
use differences::Differences;
use flow::Flow;

struct Finding {
    address: usize,
    message: String,
    is_note: bool,
}

impl Finding {
    fn in_source(self, file: &str, line: Option<u32>, column: Option<u32>) -> Warning {
        self.into_warning(file).at(line, column, None)
    }

    fn in_bytecode(self, file: &str, line: Option<u32>) -> Warning {
        let address = narrow(self.address);
        self.into_warning(file).at(line, None, Some(address))
    }

    fn into_warning(self, file: &str) -> Warning {
        let warning = Warning::new(Some(file), self.message);
        if self.is_note { warning.into_note() } else { warning }
    }
}

/// Checks the source that the file `name` held.
pub(crate) fn source(name: &str, data: &[u8]) -> Result<Vec<Warning>> {
    let Assembly { code, debug, statements, bytes, mut warnings, .. } =
        super::assemble(Some(name), data)?;
    let flow = Flow::of_source(&code, &debug, &statements)?;
    let image = Image { code: &code, debug: &debug, statements: &statements, bytes: &bytes };
    let mut findings = image.entries(&flow)?;
    findings.extend(inspect(&code, &debug, &flow, Some(&statements)));
    findings.sort_by_key(|finding| finding.address);
    let mut findings = findings.into_iter().peekable();

    let source = Source::decode(Some(name), data)?;
    let text = source.text();
    let mut locator = Locator::new(text);
    let mut remarks = Vec::new();
    let in_data = |finding: Finding| {
        let line = line_at(&debug, finding.address);
        finding.in_source(name, line, None)
    };
    for (statement, address) in instructions(text).zip(statements.iter()) {
        while let Some(finding) = findings.next_if(|finding| finding.address <= address) {
            warnings.push(if finding.address == address {
                let (line, column) = locator.advance_to(statement.span);
                finding.in_source(name, Some(line), Some(column))
            } else {
                in_data(finding)
            });
        }
        if remarks.len() <= MAX_WARNINGS {
            remarks.extend(letters::wrong(text, &statement));
        }
    }
    warnings.extend(findings.map(in_data));
    warnings.extend(Warning::locate(&source, remarks));
    warnings.sort_by_key(|warning| (warning.line(), warning.column()));
    Ok(bounded(name, warnings))
}

/// What makes a run differ from what its source seems to say: data that runs, and wrong letters.
/// Programs for the pure-PHP package write every register with `R`, so one warning stands for all.
pub(crate) fn before_run(
    name: Option<&str>,
    source: &Source,
    image: &Image,
) -> Result<Vec<Warning>> {
    let text = source.text();
    let (mut first, mut count) = (None, 0);
    for statement in instructions(text) {
        for remark in letters::wrong(text, &statement) {
            first.get_or_insert(remark);
            count += 1;
        }
    }
    if let Some((_, message)) = first.as_mut().filter(|_| count > 1) {
        *message += &format!(" (the first of {count} such registers, which `check` lists)");
    }
    let mut warnings = Warning::locate(source, Vec::from_iter(first));
    if image.has_data_within_reach() {
        let flow = Flow::of_source(image.code, image.debug, image.statements)?;
        warnings.extend(image.entries(&flow)?.into_iter().map(|finding| {
            let line = line_at(image.debug, finding.address);
            Warning::new(name, finding.message).at(line, None, None)
        }));
    }
    Ok(warnings)
}

fn instructions(text: &[u8]) -> impl Iterator<Item = Statement> {
    Parser::new(text, Span::new(0, text.len())).filter_map(|item| match item {
        Ok(Item::Instruction(statement)) => Some(statement),
        _ => None,
    })
}

/// Checks the code that the file `name` held, whose reading gave `warnings`.
pub(crate) fn bytecode(
    name: &str,
    code: &[u8],
    debug: &DebugInfo,
    warnings: &[Warning],
) -> Result<Vec<Warning>> {
    let findings = inspect(code, debug, &guess::flow(code, debug)?, None);
    let placed = findings.into_iter().map(|finding| {
        let line = line_at(debug, finding.address);
        match debug.source_name().filter(|_| line.is_some()) {
            Some(source) => finding.in_source(source, line, None),
            None => finding.in_bytecode(name, line),
        }
    });
    Ok(bounded(name, warnings.iter().cloned().chain(placed).collect()))
}

fn line_at(debug: &DebugInfo, address: usize) -> Option<u32> {
    debug.line_at(narrow(address).into())
}

/// Keeps the first warnings and all the notes, of which there are few.
fn bounded(name: &str, mut warnings: Vec<Warning>) -> Vec<Warning> {
    let mut count = 0;
    warnings.retain(|warning| {
        count += usize::from(!warning.is_note());
        warning.is_note() || count <= MAX_WARNINGS
    });
    if count > MAX_WARNINGS {
        let message = format!("there are more warnings after these {MAX_WARNINGS}");
        warnings.push(Warning::new(Some(name), message));
    }
    warnings
}

/// The findings in order of address, with one warning more than is kept if there are that many.
fn inspect(
    code: &[u8],
    debug: &DebugInfo,
    flow: &Flow,
    statements: Option<&AddressSet>,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut differences = Differences::default();
    let mut previous = None;
    for address in 0..code.len() {
        let has_room = findings.len() <= MAX_WARNINGS;
        let mut warn = |message| findings.push(Finding { address, message, is_note: false });
        if has_room && flow.dead.contains(address) {
            warn(
                "this code cannot be reached: nothing before it leads here, and it has no label"
                    .into(),
            );
        }
        if !flow.reached.contains(address) && !statements.is_some_and(|it| it.contains(address)) {
            continue;
        }
        let decoded = Instruction::decode(&code[address..]);
        if let Ok(instruction) = decoded {
            differences.inspect(instruction, address);
        }
        match decoded {
            _ if !has_room => {}
            Err(error) => warn(undecodable(error)),
            Ok(instruction) => {
                // The assembler has warned of this in source.
                let before = previous.replace((address + instruction.size(), instruction));
                if statements.is_none()
                    && let Some((end, first)) = before
                    && end == address
                    && is_broken_countdown(first, instruction)
                {
                    warn(countdown_message(
                        register::NAMES[usize::from(first.bytes[0])].as_bytes(),
                    ));
                }
                stray_jump(instruction, address, code.len(), debug, flow)
                    .into_iter()
                    .for_each(warn);
            }
        }
    }
    findings.extend(differences.into_notes());
    findings.sort_by_key(|finding| finding.address);
    findings
}

fn undecodable(error: DecodeError) -> String {
    match error {
        DecodeError::UnknownOpcode(byte) => {
            format!("the program can run into 0x{byte:02X}, which is no opcode, and fault")
        }
        DecodeError::InvalidRegister(number) => format!(
            "the program can run into an instruction with register {number}, and fault; \
             the pure-PHP package let registers above 15 pass"
        ),
        DecodeError::Truncated(size) => {
            format!("the image ends within this instruction of {size} bytes")
        }
    }
}

/// What is wrong with the place that a jump or a call leads to.
fn stray_jump(
    instruction: Instruction,
    address: usize,
    image_size: usize,
    debug: &DebugInfo,
    flow: &Flow,
) -> Option<String> {
    let signed = instruction.target(narrow(address).into())?;
    let (kind, cure) = match instruction.opcode.near() {
        // Its address is in another agent's code.
        Opcode::ADelegate => return None,
        Opcode::Call => ("call", "a label is safer than a number"),
        _ => ("jump", "a number is a distance from the jump's own address, and a label is safer"),
    };
    // Going to a label at the very end is a way to halt, and bare code may have had one.
    let may_end = || {
        line_at(debug, address).is_none()
            || debug.label_before(signed).is_some_and(|(_, place)| i64::from(place) == signed)
    };
    let place = match target_of(instruction, address) {
        None => format!("-0x{:04X}, before the image", -signed),
        Some(target) if target > image_size || target == image_size && !may_end() => {
            format!("0x{target:04X}, outside the image of {image_size} bytes")
        }
        Some(target) if flow.inside.contains(target) => match line_at(debug, target) {
            Some(line) => format!("0x{target:04X}, inside an instruction on line {line}"),
            None => format!("0x{target:04X}, inside an instruction"),
        },
        Some(_) => return None,
    };
    Some(format!("this {kind} goes to {place}; {cure}"))
}
