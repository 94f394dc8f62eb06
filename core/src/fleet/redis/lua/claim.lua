-- Makes an agent this process's, and gives its record unless it is a new one. A lapsed lease is
-- revoked with that, so that its process commits nothing more.

local token, is_first, length, label = take(), take() == '1', tonumber(take()), take()
local purpose, id, former_token, row, card, record = take(), take(), take(), take(), take(), take()

local expiry, commits = lease_of(token)
if not expiry and not is_first then
  return { 'revoked' }
end

local state = standing(id)
local owner = call('HGET', owners, id)
local is_vacant = not state or state == 'removed' or state == 'damaged'
if purpose == 'remove' and (state == 'damaged' or call('SISMEMBER', strays, id) == 1) then
  is_vacant = false
end
-- The same call again, after its reply was lost.
local is_own = purpose == 'spawn' and owner == token and call('HGET', records, id) == record
if is_vacant and purpose ~= 'spawn' and purpose ~= 'bind' then
  return conclude('vacant', state or '')
elseif not is_vacant and (purpose == 'spawn' and not is_own
  or purpose == 'bind' and state ~= 'function' or purpose == 'resume' and state == 'function') then
  return conclude('stored', state)
elseif purpose == 'retake' and owner ~= former_token and owner ~= token then
  return conclude('vacant', '')
end

local their_expiry, _, their_label = lease_of(owner ~= token and owner or '')
if their_expiry and their_expiry > now and purpose ~= 'retake' then
  return conclude('held', their_label, their_expiry - now)
end

local stored = not is_vacant and not is_own and (call('HGET', records, id) or '')
-- It may be late, and must revive no token and no agent. A process that still waits asks anew.
if is_repeat then
  return owner == token and expiry and not is_vacant and { 'ok', stored } or { 'again' }
end

renew(token, length, commits or 0, label)
mark_layout()
if their_expiry then
  revoke(owner)
end
write('hash', 'HSET', owners, id, token)
if is_vacant then
  announce(id, row, card)
  write('hash', 'HSET', records, id, record)
  write('set', 'SREM', strays, id)
end
if call('EXISTS', prefix .. 'inbox:' .. id) == 1 then
  write('set', 'SADD', prefix .. 'ready:' .. token, id)
end
return conclude('ok', stored)
