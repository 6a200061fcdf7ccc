#!lua flags=allow-oom
-- Makes these rows wait no longer.
-- include prelude
-- include waiting
-- arguments: generation, digests: list

open_model(generation)
local all = {}
for index = 1, #digests do all[index] = index end
drop_labelled(digests, (read_waiting(digests)), all)
