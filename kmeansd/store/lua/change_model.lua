#!lua flags=allow-oom
-- Makes version `args.current` the current one, if that is given. If ARGV[2] is given, it is a JSON
-- object of clusters' names, which are merged into those of the version with the id `args.id`.
-- Returns 'ok', 'stored_bytes', 'redis_full', or a verdict of `find_version`.
local owner, key = args.owner, model_key(args.owner, args.name)
if args.current then
  local id, verdict = find_version(owner, args.name, args.current)
  if not id then return verdict end
end

if ARGV[2] then
  local version = record_key('version', args.id)
  if call('EXISTS', version) == 0 then return 'no_version' end
  local old = call('HGET', version, 'cluster_names') or '{}'
  local names = cjson.decode(old)
  for cluster, name in pairs(cjson.decode(ARGV[2])) do names[cluster] = name end
  local new = cjson.encode(names)
  local growth = #new - #old
  if growth > 0 then
    if call('HGET', STORED, owner) + growth > args.max_stored_bytes then return 'stored_bytes' end
    if not has_room(growth) then return 'redis_full' end
  end
  call('HSET', version, 'cluster_names', new)
  add(version, 'revision', 1)
  add(version, 'bytes', growth)
  add(STORED, owner, growth)
end

if args.current then call('HSET', key, 'current', args.current) end
return 'ok'
