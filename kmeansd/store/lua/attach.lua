#!lua flags=allow-oom
-- Stores the bundle ARGV[2] for a running job, replacing any that had the same name. Returns 'ok',
-- 'stale' (the token holds no part) or 'blob_lapsed'.
local key, reference = job_key(args.id), ARGV[2]
if not held_part_or_discard(args.id, args.token, reference) then return 'stale' end
return replace_bundle(key, args.name, reference) and 'ok' or 'blob_lapsed'
