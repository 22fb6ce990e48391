function f = handle(f, name)
%HANDLE A checked function handle.
rcadmm.internal.require(isa(f, 'function_handle'), ...
  '%s must be a function handle, not %s', name, class(f));
end
