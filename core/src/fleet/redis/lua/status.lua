-- Every agent, every id that has mail before it is spawned, and the latest that was set aside.

local function describe(id)
  local backlog, counts = 0, call('HGETALL', prefix .. 'unread:' .. id)
  for index = 1, #counts, 2 do
    if counts[index]:sub(1, 1) ~= '!' then
      backlog = backlog + (tonumber(counts[index + 1]) or 0)
    end
  end
  local expiry, _, label = lease_of(call('HGET', owners, id) or '')
  local row, card = call('HGET', agents, id) or '', call('HGET', cards, id) or ''
  return { id, row, card, backlog, label or false, expiry and expiry - now or 0 }
end

local listed, reasons = {}, {}
for _, ids in ipairs({ call('HKEYS', agents), call('SMEMBERS', strays) }) do
  for _, id in ipairs(ids) do
    if standing(id) ~= 'removed' then
      listed[#listed + 1] = describe(id)
    end
  end
end
for index, entry in ipairs(call('XREVRANGE', aside, '+', '-', 'COUNT', take())) do
  reasons[index] = { entry[1], entry[2][2] or '', entry[2][4] or '' }
end
return { 'ok', layout, listed, counter(meta, 'dropped'), call('XLEN', aside), reasons }
