#!lua flags=allow-oom
-- Stores a job's result, ARGV[2], and ends the job as succeeded. Returns 'ok', 'stale' (the token
-- holds no part) or 'blob_lapsed'.
local id, reference = args.id, ARGV[2]
local key = job_key(id)
if not held_part_or_discard(id, args.token, reference) then return 'stale' end
if not attach(key, 'result', reference) then return 'blob_lapsed' end

-- A result counts towards its owner's quota, but is never refused.
add(key, 'bytes', args.size)
add(STORED, call('HGET', key, 'owner'), args.size)
call('HSET', key, 'runs_done', args.runs_done, 'result_warnings', args.warnings)
if args.best_objective then call('HSET', key, 'best_objective', args.best_objective) end
end_job(id, 'succeeded')
return 'ok'
