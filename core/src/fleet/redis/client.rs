//! `deliver` and `ask`, which need no lease and no agent.

use redis::Value;

use super::RedisBackend;
use super::exchange::open;
use super::lua::{LISTEN, POST, Part, TICKET, arguments};
use crate::fleet::delivery::FIRST_TEMPORARY_ID;
use crate::fleet::remote::batch::{self, Item};
use crate::fleet::remote::metadata::Stage;
use crate::fleet::state::unknown;
use crate::{Error, ErrorCode, Host, MessageKind, Result};

/// An ask in progress.
#[derive(Clone, Copy)]
pub struct PendingAsk {
    /// Its temporary id.
    pub asker: u32,
    pub agent: u32,
}

pub enum AskPoll {
    Answer(i32),
    /// The agent stopped before it answered.
    Stop,
    /// The streams in which news will come, each with its last id.
    Silence(Vec<(String, String)>),
}

impl RedisBackend {
    /// `own_size` stands in for the size of a mailbox that is not spawned yet.
    pub(super) fn post<H: Host>(
        &mut self,
        (from, to): (u32, u32),
        kind: MessageKind,
        value: i32,
        own_size: usize,
        host: &mut H,
    ) -> Result<(), H::Error> {
        self.requests += 1;
        let [item, answer] =
            [false, kind == MessageKind::Send].map(|it| batch::message(kind, value, it));
        let arguments =
            arguments!(&self.client, self.requests, to, from, &item[..], &answer[..], own_size);
        let reply = self.call(&POST, &arguments, host)?;
        let reply = Part(&reply);
        Err(match (reply.at(0).text(), Stage::named(reply.at(1).bytes())) {
            ("ok", _) => return Ok(()),
            ("full", _) => Error::mailbox_full(reply.at(1).count().try_into().unwrap_or(own_size)),
            ("stopped", Some(Stage::Removed)) => unknown(to),
            ("stopped", _) => Error::new(
                ErrorCode::UnknownAgent,
                format!("Unknown agent: agent {to} has stopped"),
            ),
            _ => self.unexpected(),
        }
        .into())
    }

    pub(super) fn begin_ask<H: Host>(
        &mut self,
        agent: u32,
        host: &mut H,
    ) -> Result<PendingAsk, H::Error> {
        if self.ticket.is_none() {
            self.end_ask(None, host)?;
        }
        Ok(PendingAsk { asker: self.ticket.take().ok_or_else(|| self.unexpected())?, agent })
    }

    /// From then on, what is sent to its temporary id is dropped.
    pub(super) fn end_ask<H: Host>(
        &mut self,
        pending_ask: Option<PendingAsk>,
        host: &mut H,
    ) -> Result<(), H::Error> {
        let reply =
            self.call(&TICKET, &arguments!(pending_ask.map(|it| (it.asker, it.agent))), host)?;
        let number = u32::try_from(Part(&reply).at(1).count()).unwrap_or(0);
        self.ticket = Some(FIRST_TEMPORARY_ID + number % FIRST_TEMPORARY_ID);
        Ok(())
    }

    pub(super) fn listen<H: Host>(
        &mut self,
        PendingAsk { asker, agent }: PendingAsk,
        host: &mut H,
    ) -> Result<AskPoll, H::Error> {
        let reply = self.call(&LISTEN, &arguments!(asker, agent), host)?;
        let reply = Part(&reply);
        if reply.at(0).text() != "ok" {
            return Err(self
                .connection
                .error("no longer has the ask: the fleet was deleted, or the server lost data")
                .into());
        } else if let Some(news) = reply.at(1).items().find_map(|entry| news_in(entry, agent)) {
            return Ok(news);
        } else if Stage::named(reply.at(2).bytes()).is_some_and(|stage| !stage.is_alive()) {
            return Ok(AskPoll::Stop);
        }
        let seen = reply.at(1).items().next_back().map_or("0", |entry| entry.at(0).text());
        let inbox = (self.key(format_args!("inbox:{asker}")), seen.into());
        Ok(AskPoll::Silence(vec![inbox, (self.key("changes"), reply.at(3).text().into())]))
    }

    /// Looks in the reply to a wait, which saves a round trip.
    pub(super) fn answer_among(
        &self,
        streams: &Value,
        PendingAsk { asker, agent }: PendingAsk,
    ) -> Option<i32> {
        let inbox = self.key(format_args!("inbox:{asker}"));
        let stream = Part(streams).items().find(|stream| stream.at(0).text() == inbox)?;
        match stream.at(1).items().find_map(|entry| news_in(entry, agent))? {
            AskPoll::Answer(answer) => Some(answer),
            _ => None,
        }
    }
}

fn news_in(entry: Part<'_>, agent: u32) -> Option<AskPoll> {
    match open(entry).ok().filter(|(from, _)| *from == agent)?.1[..] {
        [Item::Message { value, .. }, ..] => Some(AskPoll::Answer(value)),
        [Item::Gone, ..] => Some(AskPoll::Stop),
        _ => None,
    }
}
