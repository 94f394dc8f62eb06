-- Commits a step, unless that was done before, and then gives what has come for the process.

local INLINE_ENTRIES = 512

local token, number, length, label, seen = take(), tonumber(take()), tonumber(take()), take(), take()
local expiry, commits = lease_of(token)
local has_step = position < #ARGV
if not expiry then
  return { 'revoked' }
elseif has_step and number == commits + 1 then
  renew(token, length, number, label)
  if not commit(token) then
    return { 'revoked' }
  end
elseif number ~= commits then
  return { 'behind' }
elseif expiry - now < 0.9 * length then
  renew(token, length, commits, label)
end
apply()

local changed, log = {}, call('XRANGE', changes, seen, '+')
if log[1] and log[1][1] == seen then
  local is_listed = {}
  for index = 2, #log do
    local id = log[index][2][2]
    if not is_listed[id] then
      is_listed[id], changed[#changed + 1] = true, id
    end
  end
else
  changed = call('HKEYS', agents)
end
for index, id in ipairs(changed) do
  changed[index] = { id, call('HGET', agents, id) or '', call('HGET', cards, id) or '' }
end

-- Of a long inbox it gives the start and the last id, and the process reads the rest itself.
local inboxes, room = {}, INLINE_ENTRIES
for index, id in ipairs(call('SMEMBERS', prefix .. 'ready:' .. token)) do
  local inbox = prefix .. 'inbox:' .. id
  local entries = room > 0 and call('XRANGE', inbox, '-', '+', 'COUNT', room) or {}
  room = room - #entries
  inboxes[index] = { id, entries, room == 0 and last_id(inbox) or false }
end

return {
  'ok', last_id(prefix .. 'bell:' .. token), log[1] and log[#log][1] or '0', changed, inboxes,
  counter(meta, 'dropped'), call('XLEN', aside),
}
