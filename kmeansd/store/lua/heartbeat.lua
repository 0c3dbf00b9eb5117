#!lua flags=allow-oom
-- Lists a worker as RQ would, for `args.ttl` seconds; 0 takes it off the list. ARGV[2] onwards are
-- the fields of its hash. Returns the keys of all listed workers.
call('HSET', args.key, unpack(ARGV, 2))
call('EXPIRE', args.key, args.ttl)
for _, workers in ipairs({'rq:workers', 'rq:workers:kmeansd'}) do
  call(args.ttl > 0 and 'SADD' or 'SREM', workers, args.key)
end
return call('SMEMBERS', 'rq:workers:kmeansd')
