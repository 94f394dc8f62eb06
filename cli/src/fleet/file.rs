//! From a fleet's file to a fleet that is ready to run.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flux_vm_core::{DEFAULT_MEMORY_SIZE, Engine, Fleet, FleetOptions, printable};
use toml::de::DeValue;

use super::agent_table::{AgentProgram, AgentTable, Group};
use super::document::{Document, Field};
use super::inline;
use super::recipe::{Letter, Recipe};
use super::server::{self, ServerConfig, ServerOptions};
use crate::console;
use crate::failure::{Failure, Result, reason};
use crate::input::Input;
use crate::options::{MAX_MEMORY_SIZE, Setting, parse_size};
use crate::output;

const SETTINGS: [&str; 3] = ["mailbox_size", "threads", "max_cycles"];
pub const THREADS: RangeInclusive<i64> = 1..=1024;
const IDS: RangeInclusive<i64> = 0..=(1 << 30) - 1;
const WORDS: RangeInclusive<i64> = i32::MIN as i64..=u32::MAX as i64;

const MAX_AGENTS: i64 = 250_000;
const MAX_TOTAL_MEMORY: i64 = 4 << 30;
/// Estimates in bytes: of a VM without its memory, of a place in a mailbox, and of what a byte of a
/// program or a protocol becomes.
const VM_COST: i64 = 8 << 10;
const MESSAGE_COST: i64 = 16;
const TEXT_COST: i64 = 16;

pub struct Plan {
    pub fleet: Fleet,
    pub options: FleetOptions,
    pub agent_table: AgentTable,
    pub max_cycles: Option<i64>,
    /// By the path that each was read from.
    pub programs: HashMap<PathBuf, Rc<AgentProgram>>,
    /// By receiver.
    letters: HashMap<u32, Vec<Letter>>,
    folder: PathBuf,
    agents: i64,
    memory: i64,
}

impl Plan {
    /// `threads` and `server` override the file. The fleet is made in this process even if it is for
    /// a server, so that every mistake is found before anything is stored.
    pub fn read(
        input: &Input,
        threads: Option<i64>,
        engine: Engine,
        server: &ServerOptions,
    ) -> Result<(Self, Option<ServerConfig>)> {
        let document = Document::read(input)?;
        let root = document.parse()?;
        let root = Field { document: &document, key: "", value: &root };
        let keys = [&SETTINGS[..], &server::KEYS, &["agent", "message"]].concat();
        let [mailbox_size, own_threads, max_cycles, server_fields @ .., agents, messages] =
            root.table::<11>(std::array::from_fn(|index| keys[index]))?;
        let mut options = FleetOptions::default();
        options.engine = engine;
        options.mailbox_size = integer(mailbox_size, 1..=1 << 24)?.unwrap_or(options.mailbox_size);
        options.threads = threads.or(integer(own_threads, THREADS)?).unwrap_or(options.threads);
        let mut plan = Self {
            fleet: Fleet::new(options)?,
            options,
            agent_table: AgentTable::default(),
            max_cycles: integer(max_cycles, 0..=i64::MAX)?,
            programs: HashMap::new(),
            letters: HashMap::new(),
            folder: input.path.parent().unwrap_or(Path::new("")).into(),
            agents: 0,
            memory: 0,
        };
        for agent in agents.map(Field::tables).transpose()?.into_iter().flatten() {
            plan.add_agents(agent)?;
        }
        if plan.agents == 0 {
            return Err(agents
                .unwrap_or(root)
                .mistake("the fleet has no agents; add an [[agent]]"));
        }
        for (id, name) in console::AGENTS {
            if plan.agent_table.group(id).is_none() {
                plan.fleet.bind(id.into(), Some(name))?;
            }
        }
        for message in messages.map(Field::tables).transpose()?.into_iter().flatten() {
            plan.add_message(message)?;
        }
        let config = server.settle(server_fields, &plan.agent_table)?;
        Ok((plan, config))
    }

    pub fn letters_to(&self, id: u32) -> &[Letter] {
        self.letters.get(&id).map_or(&[], Vec::as_slice)
    }

    fn add_agents(&mut self, table: Field) -> Result {
        let keys = ["id", "program", "source", "name", "memory_size", "protocol", "count", "set"];
        let [id, program, source, name, memory_size, protocol, count, set] = table.table(keys)?;
        let id = table.require("id", id)?;
        let first = id.integer(IDS)?;
        let number = integer(count, 1..=MAX_AGENTS.min(IDS.end() - first + 1))?.unwrap_or(1);
        let ids = word(first)..=word(first + number - 1);
        if let Some((taken, group)) = self.agent_table.first_among(ids.clone()) {
            let line = group.line;
            return Err(id.mistake(format_args!("the id {taken} is taken already, on line {line}")));
        }
        if let Some(count) = count {
            warn_of_console(count, &ids);
        }
        let (code, agent_program) = match (program, source) {
            (Some(path), None) => (path, self.program(path)?),
            (None, Some(source)) => (source, inline::assemble(source)?),
            (None, None) => return Err(table.mistake("this [[agent]] needs `program` or `source`")),
            (_, Some(both)) => return Err(both.mistake("give `program` or `source`, not both")),
        };
        let program = &agent_program.loaded.program;
        let size = memory_size.map_or(Ok(DEFAULT_MEMORY_SIZE.into()), size)?;
        if length(program.code()) > size {
            return Err(memory_size.unwrap_or(code).mistake(format_args!(
                "the program has {} bytes and the memory {size}; raise `memory_size`",
                program.code().len()
            )));
        }
        let (title, rules) = (string(name)?.filter(|name| !name.is_empty()), string(protocol)?);
        let settings = set.map_or(Ok(Vec::new()), Field::fields)?.into_iter().map(setting);
        let settings = settings.collect::<Result<Vec<_>>>()?;

        self.agents += number;
        if self.agents > MAX_AGENTS {
            let cause = format_args!("a fleet's file has at most {MAX_AGENTS} agents");
            return Err(count.unwrap_or(id).mistake(cause));
        }
        let rules_cost = TEXT_COST * length(rules.unwrap_or("").as_bytes());
        let each = size + VM_COST + MESSAGE_COST * self.options.mailbox_size + rules_cost;
        self.reserve(number * each, count.or(memory_size).unwrap_or(id))?;

        for member in ids.clone().map(i64::from) {
            let vm = self.fleet.spawn(member, program, size, title);
            let vm = vm.map_err(|error| name.unwrap_or(id).mistake(error.message()))?;
            for (field, setting) in &settings {
                setting.apply(&vm, program).map_err(|failure| field.mistake(failure.message))?;
            }
            if let Some((field, rules)) = protocol.zip(rules)
                && let Err(error) = self.fleet.expect(member, rules)
            {
                let line = field.origin()?.line(error.source_line().unwrap_or(1));
                return Err(field.document.mistake(line, error.message()));
            }
        }
        let recipe = Recipe {
            name: title.map(String::from),
            memory_size: size,
            settings: settings.into_iter().map(|(_, setting)| setting).collect(),
            protocol: rules.map(String::from),
        };
        self.agent_table.add(Group {
            ids,
            name: title.map(printable),
            agent_program,
            recipe,
            line: id.line(),
        });
        Ok(())
    }

    fn program(&mut self, field: Field) -> Result<Rc<AgentProgram>> {
        let mut path = self.folder.join(field.string()?);
        if path.as_os_str() == "-" {
            path = "./-".into();
        }
        if let Some(agent_program) = self.programs.get(&path) {
            return Ok(agent_program.clone());
        }
        let input = Input { path, format: None };
        let file = input.path.metadata().map_err(|error| {
            field.mistake(format_args!(
                "cannot read the program {}: {}",
                input.name(),
                reason(&error)
            ))
        })?;
        let loaded = input.load().map_err(|failure| field.mistake(failure.message))?;
        let size = file.len().min(u32::MAX.into());
        self.reserve(TEXT_COST * size.cast_signed(), field)?;
        let agent_program = Rc::new(AgentProgram { loaded, origin: None });
        self.programs.insert(input.path, agent_program.clone());
        Ok(agent_program)
    }

    fn reserve(&mut self, bytes: i64, blamed: Field) -> Result {
        self.memory += bytes;
        if self.memory <= MAX_TOTAL_MEMORY {
            return Ok(());
        }
        Err(blamed.mistake(format_args!(
            "with full mailboxes the fleet could need {} MiB, and the limit is {} MiB; \
             lower `count`, `memory_size` or `mailbox_size`",
            self.memory >> 20,
            MAX_TOTAL_MEMORY >> 20
        )))
    }

    fn add_message(&mut self, table: Field) -> Result {
        let [to, sender, value] = table.table(["to", "sender", "value"])?;
        let to = table.require("to", to)?;
        let (receiver, sender) = (to.integer(IDS)?, table.require("sender", sender)?.integer(IDS)?);
        let value = table.require("value", value)?.integer(WORDS)?;
        self.letters.entry(word(receiver)).or_default().push(Letter { sender, value });
        self.fleet.deliver(receiver, sender, value).map_err(|error| to.mistake(error.message()))
    }
}

/// Whether the key belongs at the top of the file.
pub fn is_setting(key: &str) -> bool {
    SETTINGS.contains(&key) || server::KEYS.contains(&key)
}

/// An `id` that is the console's replaces it on purpose, but a `count` only runs over it.
fn warn_of_console(count: Field, ids: &RangeInclusive<u32>) {
    let taken = console::AGENTS.iter().filter(|(id, _)| id != ids.start() && ids.contains(id));
    let taken = Vec::from_iter(taken.map(|(id, name)| format!("{id} ({name})")));
    if !taken.is_empty() {
        output::warning(format_args!(
            "{}:{}: `count` gives these agents the ids {} to {}, so they replace the console's {}; \
             to keep the console, start at 239 or above",
            count.document.name,
            count.line(),
            ids.start(),
            ids.end(),
            taken.join(", ")
        ));
    }
}

fn setting(field: Field<'_>) -> Result<(Field<'_>, Setting)> {
    let value = match field.value.get_ref() {
        DeValue::Integer(_) => field.integer(WORDS)?.to_string(),
        DeValue::Float(number) => number.as_str().into(),
        DeValue::String(text) => text.to_string(),
        _ => return Err(field.wrong_type("a number or a label")),
    };
    Ok((field, Setting::new(field.key, &value).map_err(|cause| field.mistake(cause))?))
}

fn size(field: Field) -> Result<i64> {
    let refuse = |advice| -> Failure { field.mistake(format_args!("for `memory_size`, {advice}")) };
    match field.value.get_ref().as_str() {
        Some(text) => parse_size(text).map_err(refuse),
        None => field.integer(1..=MAX_MEMORY_SIZE),
    }
}

fn integer(field: Option<Field>, range: RangeInclusive<i64>) -> Result<Option<i64>> {
    field.map(|field| field.integer(range)).transpose()
}

fn string(field: Option<Field<'_>>) -> Result<Option<&str>> {
    field.map(Field::string).transpose()
}

fn length(bytes: &[u8]) -> i64 {
    (bytes.len() as u64).cast_signed()
}

fn word(id: i64) -> u32 {
    id.try_into().unwrap_or(u32::MAX)
}
