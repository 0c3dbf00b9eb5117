#!lua flags=allow-oom
-- Fails a job with `args.error`. Returns 1, or 0 without failing it if the token holds no part.
if not held_part(args.id, args.token) then return 0 end
end_job(args.id, 'failed', args.error)
return 1
