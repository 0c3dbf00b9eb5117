#!lua flags=allow-oom
-- Extends a lease and records its progress. Returns 1, or 0 if the token no longer holds a part.
local id, token = args.id, args.token
local key = job_key(id)

if held_part(id, token) then
  extend_lease(id, token)
  update_worked(id)
  call('HSET', key, 'progress:' .. token, args.runs_done)
  note_objective(id, args.best_objective)
  return 1
end

-- If this lease lapsed, its worker was taken for dead but was only cut off, or held up in native
-- code. So take the death back, and lengthen the job's leases so that the same does not befall the
-- next worker.
local lapsed = call('HGET', key, 'lapsed:' .. token)
if lapsed then
  local blamed, lapsed_at = lapsed:match('(%S+) (%S+)')
  local silence = now - lapsed_at + args.lease
  call('HDEL', key, 'lapsed:' .. token)
  add(key, 'deaths:' .. blamed, -1)
  call('HSET', key, 'patience', math.min(2 * silence, 600))
end
return 0
