#!lua flags=no-writes
-- Returns {the current version's number or 0, the latest `args.limit` versions, oldest first}, or
-- 'no_model'.
require_primary()
local key = model_key(args.owner, args.name)
local numbers, versions = version_numbers(key), {}
if #numbers == 0 then return 'no_model' end
for index = math.max(1, #numbers - args.limit + 1), #numbers do
  table.insert(versions, version_facts(call('HGET', key, 'version:' .. numbers[index])))
end
return {tonumber(call('HGET', key, 'current') or 0), versions}
