//! A fleet's VMs by id. They lie side by side, and the usual small ids need no hashing, because
//! every message looks several up.

use foldhash::HashMap;

use super::member::Member;
use crate::sys::native_memory::Charge;

const LOW_IDS: usize = 1 << 17;
const NOWHERE: u32 = u32::MAX;

/// The order of iteration is arbitrary.
#[derive(Default)]
pub struct Members {
    list: Vec<Member>,
    /// Each id's place in `list`.
    low: Vec<u32>,
    high: HashMap<u32, u32>,
    /// For `low`. Each VM is charged for the rest.
    charge: Charge,
}

impl Members {
    #[inline(always)]
    fn place(&self, id: u32) -> usize {
        self.low.get(id as usize).copied().unwrap_or_else(|| self.high_place(id)) as usize
    }

    #[inline(never)]
    fn high_place(&self, id: u32) -> u32 {
        self.high.get(&id).copied().unwrap_or(NOWHERE)
    }

    fn set_place(&mut self, id: u32, place: u32) {
        match id as usize {
            index @ ..LOW_IDS => {
                self.low.resize(self.low.len().max(index + 1), NOWHERE);
                self.low[index] = place;
                self.charge.set(self.low.capacity() * size_of::<u32>());
            }
            _ if place == NOWHERE => _ = self.high.remove(&id),
            _ => _ = self.high.insert(id, place),
        }
    }

    #[inline(always)]
    pub fn get(&self, id: u32) -> Option<&Member> {
        self.list.get(self.place(id))
    }

    #[inline(always)]
    pub fn get_mut(&mut self, id: u32) -> Option<&mut Member> {
        let place = self.place(id);
        self.list.get_mut(place)
    }

    pub fn contains(&self, id: u32) -> bool {
        self.get(id).is_some()
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.list.iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Member> {
        self.list.iter_mut()
    }

    /// Its id must be free.
    pub fn insert(&mut self, member: Member) -> &mut Member {
        self.set_place(member.id, u32::try_from(self.list.len()).expect("ids are below 2^30"));
        self.list.push_mut(member)
    }

    pub fn remove(&mut self, id: u32) -> Option<Member> {
        let (place, last) = (self.place(id), self.list.last()?.id);
        self.list.get(place)?;
        self.set_place(last, u32::try_from(place).ok()?);
        self.set_place(id, NOWHERE);
        Some(self.list.swap_remove(place))
    }
}
