#!lua flags=no-writes
-- Lists an owner's models by name, from after `args.cursor`. Returns, for each, {the current
-- version's number or 0, {that version or else the latest}}.
require_primary()
local after, models = args.cursor and '(' .. args.cursor or '-', {}
local names = call('ZRANGEBYLEX', index_key('model', args.owner), after, '+', 'LIMIT', 0, args.limit)
for _, name in ipairs(names) do
  local key = model_key(args.owner, name)
  local current = call('HGET', key, 'current')
  local id = call('HGET', key, 'version:' .. (current or table.remove(version_numbers(key))))
  table.insert(models, {tonumber(current or 0), {version_facts(id)}})
end
return models
