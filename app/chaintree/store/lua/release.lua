#!lua flags=allow-oom
-- Gives up a checkpoint that was begun.
-- include prelude
-- include staging
-- arguments: token

if holds_lease(token) then drop_staged() end
