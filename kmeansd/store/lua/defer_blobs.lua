#!lua flags=allow-oom
-- Moves the blobs in ARGV[2] onwards, which could not be deleted, behind the other garbage that is
-- due. They stay due, so that no record can attach them.
for index = 2, #ARGV do call('ZADD', GARBAGE, 'XX', now, ARGV[index]) end
