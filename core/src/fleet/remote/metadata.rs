//! What every process knows of an agent, wherever that runs.

use super::record::{read_ids, write_ids};
use crate::Result;
use crate::codec::{Reader, Writer};
use crate::fleet::delivery::delegation::TRUST_NEEDED;
use crate::fleet::fields::{read_name, write_name};
use crate::fleet::member::Activity;
use crate::fleet::state::FleetState;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    /// It has had no turn, and so no chance to trust anyone.
    #[default]
    New,
    Running,
    Halted,
    Faulted,
    Function,
    /// Its record was set aside. Messages queue until the id is spawned again.
    Damaged,
    Removed,
}

const STAGES: [(Stage, &str); 7] = [
    (Stage::New, "new"),
    (Stage::Running, "running"),
    (Stage::Halted, "halted"),
    (Stage::Faulted, "faulted"),
    (Stage::Function, "function"),
    (Stage::Damaged, "damaged"),
    (Stage::Removed, "removed"),
];

impl Stage {
    pub fn name(self) -> &'static str {
        STAGES[self as usize].1
    }

    pub fn named(name: &[u8]) -> Option<Self> {
        STAGES.iter().find(|it| it.1.as_bytes() == name).map(|it| it.0)
    }

    pub fn is_alive(self) -> bool {
        !matches!(self, Self::Halted | Self::Faulted | Self::Removed)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AgentMetadata {
    pub stage: Stage,
    pub mailbox_size: usize,
    pub serial: u64,
    pub name: Option<Box<str>>,
    pub channels: Vec<u8>,
    /// Those that may delegate to it, in ascending order.
    pub trusted: Vec<u32>,
}

impl AgentMetadata {
    /// The part that the scripts read.
    pub fn row(&self) -> String {
        format!("{} {}", self.stage.name(), self.mailbox_size)
    }

    pub fn details(&self) -> Result<Vec<u8>> {
        let mut out = Writer::default();
        write_name(self.name.as_deref(), out.put(self.serial)?)?;
        write_ids(self.trusted.iter(), out.blob(&self.channels)?)?;
        Ok(out.into_bytes())
    }

    /// Damage costs only the details, which the agent's next owner writes again.
    pub fn read(row: &[u8], details: &[u8]) -> Option<Self> {
        let (stage, size) = str::from_utf8(row).ok()?.split_once(' ')?;
        let metadata = Self::read_details(&mut Reader::new(details)).unwrap_or_default();
        Some(Self {
            stage: Stage::named(stage.as_bytes())?,
            mailbox_size: size.parse().ok()?,
            ..metadata
        })
    }

    fn read_details(input: &mut Reader<'_>) -> Result<Self> {
        let (serial, name) = (input.get()?, read_name(input)?.map(Box::from));
        let (channels, trusted) = (input.blob()?.into(), read_ids(input)?);
        Ok(Self { serial, name, channels, trusted, ..Self::default() })
    }
}

impl FleetState {
    /// Of an agent of this process.
    pub fn own_metadata(&self, id: u32) -> AgentMetadata {
        let (name, mailbox_size) = (self.names.get(&id).cloned().flatten(), self.mailbox_size);
        let Some(member) = self.members.get(id) else {
            return AgentMetadata {
                stage: Stage::Function,
                mailbox_size,
                name,
                ..AgentMetadata::default()
            };
        };
        let guest = member.vm.lock_blocking();
        let stage = match member.activity {
            Activity::Stopped if member.fault.is_some() => Stage::Faulted,
            Activity::Stopped => Stage::Halted,
            _ if guest.machine.cycles == 0 && guest.port.wait().is_none() => Stage::New,
            _ => Stage::Running,
        };
        let channels = guest.port.channels().iter().copied().collect();
        let trusted = guest.port.trusted(TRUST_NEEDED).collect();
        AgentMetadata { stage, mailbox_size, serial: member.serial, name, channels, trusted }
    }
}
