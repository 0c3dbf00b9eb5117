#!lua flags=allow-oom
-- Takes the blobs in ARGV[2] onwards, which have been deleted, off the garbage list.
call('ZREM', GARBAGE, unpack(ARGV, 2))
