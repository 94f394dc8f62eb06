//! Taking on this process's share of the file's agents, and leaving them for the next.

use flux_vm_core::{AgentStatus, Engine, ErrorCode, Fleet, Vm};

use super::super::agent_table::Group;
use super::super::file::Plan;
use super::leases::{self, holder};
use super::options::ServerConfig;
use super::{address, share};
use crate::failure::{Failure, Result};
use crate::interrupt::{self, Catcher};
use crate::output;

/// Dropping it closes the fleet, however the command ends.
pub struct Hosting {
    fleet: Fleet,
    pub idle_timeout: Option<f64>,
    /// Whether `--only` asked for the console, which then outlives this process's VMs.
    pub serves_console: bool,
    /// From the first claim on, a signal must not end the process with its lease live.
    catcher: Option<Catcher>,
}

impl Hosting {
    /// Replaces the plan's fleet, in which the file was tried out, with the one on the server.
    pub fn begin(plan: &mut Plan, config: &ServerConfig) -> Result<Self> {
        plan.fleet = address::join(&config.url, &config.name, config.lease, plan.options)?;
        let Plan { fleet, agent_table, .. } = &*plan;
        let ids = config.only.clone().unwrap_or_else(|| share::everyone(agent_table));
        let hosting = Self {
            fleet: fleet.clone(),
            idle_timeout: config.idle_timeout,
            serves_console: config.only.is_some()
                && share::consoles(agent_table).any(|it| ids.contains(&it)),
            catcher: Some(Catcher::install_with_sigterm()),
        };
        let stored = leases::census(fleet, &ids)?;
        let is_taken =
            |it: &&AgentStatus| agent_table.group(it.id).is_some() && it.state != "damaged";
        if let Some(agent) = stored.values().find(is_taken).filter(|_| !config.resumes) {
            return Err(Failure::input(format!(
                "The {} has agent {} already; give --resume to take it over, \
                 or start afresh after `flux-vm fleet delete`",
                address::title(fleet),
                agent_table.label(agent.id)
            )));
        }
        // A console that was not asked for may as well be another process's.
        let is_needed = |id| agent_table.group(id).is_some() || config.only.is_some();
        let stored = leases::outwait(fleet, &ids, stored, is_needed)?;
        for id in ids {
            interrupt::check()?;
            let stored = stored.get(&id);
            match (agent_table.group(id), stored) {
                (Some(group), Some(_)) if config.resumes => resume(plan, id, group)?,
                (Some(group), _) => spawn(plan, id, group)?,
                (None, Some(it)) if !is_needed(id) && !is_free_function(it) => {
                    let agent = agent_table.label(id);
                    output::note(format_args!(
                        "Agent {agent} is another process's, not this console's"
                    ));
                }
                (None, _) => bind(plan, id, stored.is_none())?,
            }
        }
        Ok(hosting)
    }

    /// Output that waits on the server would otherwise seem lost.
    pub fn note_unserved_console(&self, plan: &Plan) {
        let ids =
            share::consoles(&plan.agent_table).filter(|id| !self.hosts(*id)).collect::<Vec<_>>();
        let status = (!ids.is_empty()).then(|| self.fleet.status().ok()).flatten().flatten();
        let agents = status.iter().flat_map(|status| &status.agents);
        let unserved = agents.filter(|it| ids.contains(&it.id) && holder(it).is_none());
        let backlog: u64 = unserved.map(|it| it.backlog).sum();
        if backlog > 0 {
            output::note(format_args!(
                "No process hosts the console, whose backlog is {backlog}; add `console` to --only in one"
            ));
        }
    }

    fn hosts(&self, id: u32) -> bool {
        self.fleet.ids().is_ok_and(|ids| ids.binary_search(&id).is_ok())
    }
}

impl Drop for Hosting {
    fn drop(&mut self) {
        // So that a second signal ends a wait for a server that is gone.
        self.catcher = None;
        if let Err(error) = self.fleet.close() {
            output::warning(format_args!(
                "This process's agents can be resumed only once its lease lapses: {}",
                error.message()
            ));
        }
    }
}

fn is_free_function(agent: &AgentStatus) -> bool {
    matches!(agent.state, "function" | "damaged") && holder(agent).is_none()
}

fn spawn(plan: &Plan, id: u32, Group { recipe, agent_program, .. }: &Group) -> Result {
    let (program, name) = (&agent_program.loaded.program, recipe.name.as_deref());
    let vm = plan.fleet.spawn(id.into(), program, recipe.memory_size, name)?;
    recipe.prime((&plan.fleet, id), &vm, program, plan.letters_to(id))
}

fn resume(plan: &Plan, id: u32, Group { recipe, agent_program, .. }: &Group) -> Result {
    let vm = match plan.fleet.resume(id.into()) {
        // Spawning it unasked would hide that its state is lost.
        Err(error) if error.code() == ErrorCode::InvalidSnapshot => {
            output::warning(format_args!(
                "Agent {} is left out; --only {id} without --resume starts it afresh. {}",
                plan.agent_table.label(id),
                error.message()
            ));
            return Ok(());
        }
        resumed => resumed?,
    };
    if vm.stats()?.cycles_used > 0 {
        return Ok(());
    }
    // One that is still just as it was spawned lost its process before it was primed.
    let (program, bare) =
        (&agent_program.loaded.program, Vm::new(recipe.memory_size, Engine::Reference)?);
    bare.load_program(program)?;
    if vm.same_state(&bare)? {
        recipe.prime((&plan.fleet, id), &vm, program, plan.letters_to(id))?;
    }
    Ok(())
}

fn bind(plan: &Plan, id: u32, is_new: bool) -> Result {
    plan.fleet.bind(id.into(), plan.agent_table.name(id))?;
    for letter in plan.letters_to(id).iter().filter(|_| is_new) {
        plan.fleet.deliver(id.into(), letter.sender, letter.value)?;
    }
    Ok(())
}
