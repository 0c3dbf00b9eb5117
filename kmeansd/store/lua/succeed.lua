#!lua flags=allow-oom
-- Stores a job's result, ARGV[2], and ends the job as succeeded. Returns 'ok', 'stale' (the token
-- holds no part) or 'blob_lapsed'.
--
-- With `args.version`, ARGV[3] becomes a model's next version in the same step. A job succeeds only
-- once, so it makes one version however often it is tried.
local id, reference, version = args.id, ARGV[2], args.version
local key, version_key = job_key(id), version and record_key('version', version.id)
if not held_part_or_discard(id, args.token, reference) then
  if version then discard_unattached(version_key, ARGV[3]) end
  return 'stale'
end
if version and (has_lapsed(reference, args.size) or has_lapsed(ARGV[3], version.size)) then
  discard(reference)
  discard(ARGV[3])
  return 'blob_lapsed'
end
if not attach(key, 'result', reference) then return 'blob_lapsed' end

-- A result and its version count towards their owner's quota, but are never refused.
local owner = call('HGET', key, 'owner')
add(key, 'bytes', args.size)
add(STORED, owner, args.size)
if version then
  attach(version_key, 'input', ARGV[3], version.size)
  create_record('version', version.id, owner, version.size, version.fields)
  call('HSET', key, 'model', number_version(version.id, version.promote))
end
call('HSET', key, 'runs_done', args.runs_done, 'result_warnings', args.warnings)
if args.best_objective then call('HSET', key, 'best_objective', args.best_objective) end
end_job(id, 'succeeded')
return 'ok'
