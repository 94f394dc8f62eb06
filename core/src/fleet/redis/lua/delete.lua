-- Deletes every key of the fleet. They are listed, not matched, so no other fleet's can be hit.

local is_forced = take() == '1'
for _, token in ipairs(call('HKEYS', leases)) do
  local expiry, _, label = lease_of(token)
  if expiry and expiry > now and not is_forced then
    return { 'held', label, expiry - now }
  end
  revoke(token)
end
for _, ids in ipairs({ call('HKEYS', agents), call('SMEMBERS', strays), call('ZRANGE', asks, 0, -1) }) do
  for _, id in ipairs(ids) do
    write(false, 'DEL', prefix .. 'inbox:' .. id:match('^%d*'))
    write(false, 'DEL', prefix .. 'unread:' .. id:match('^%d*'))
  end
end
for _, key in ipairs({ agents, cards, records, owners, leases, changes, strays, aside, asks, receipts, clients, meta }) do
  write(false, 'DEL', key)
end
apply()
return { 'ok', layout }
