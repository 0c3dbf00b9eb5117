#!lua flags=allow-oom
-- Writes ARGV[2] as one chunk of a blob. It is a script so that it can run in a full Redis.
call('HSET', args.key, args.number, ARGV[2])
