#!lua flags=no-writes
-- Lists one page of an owner's records, newest first. Returns {records, next cursor or ''}.

require_primary()
local index = index_key(args.kind, args.owner, args.status)
local records, last = {}, nil
local below = args.cursor and '(' .. args.cursor or '+'
repeat
  local ids = call('ZREVRANGEBYLEX', index, below, '-', 'LIMIT', 0, args.limit + 1)
  for _, id in ipairs(ids) do
    -- An expired record stays in the index until a worker sweeps it.
    if is_visible(args.kind, id, args.owner) then
      if #records == args.limit then return {records, last} end
      table.insert(records, call('HGETALL', record_key(args.kind, id)))
      last = id
    end
    below = '(' .. id
  end
until #ids <= args.limit
return {records, ''}
