#!lua flags=allow-oom
-- Erases version `args.number` of a model or, without one, all its versions. Returns their blobs'
-- locators; or 'is_current', or a verdict of `find_version`. The model's hash stays, with its count
-- of versions, so that no number is used again.
local owner, name = args.owner, args.name
local key = model_key(owner, name)
local numbers = version_numbers(key)
if #numbers == 0 then return 'no_model' end
local doomed = args.number and {args.number} or numbers
if args.number then
  local id, verdict = find_version(owner, name, args.number)
  if not id then return verdict end
  if tonumber(call('HGET', key, 'current')) == args.number then return 'is_current' end
end

local locators = {}
for _, number in ipairs(doomed) do
  for _, locator in ipairs(erase('version', call('HGET', key, 'version:' .. number))) do
    table.insert(locators, locator)
  end
  call('HDEL', key, 'version:' .. number)
end
if #doomed == #numbers then
  call('HDEL', key, 'current')
  call('ZREM', index_key('model', owner), name)
end
return locators
