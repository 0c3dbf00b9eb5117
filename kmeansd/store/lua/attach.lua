#!lua flags=allow-oom
-- Stores a named bundle for a running job, in place of any that had the name.
local key, reference = job_key(args.id), ARGV[2]
if not held_part_or_discard(args.id, args.token, reference) then return 'stale' end
return replace_bundle(key, args.name, reference) and 'ok' or 'blob_lapsed'
