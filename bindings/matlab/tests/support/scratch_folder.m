function [folder, cleanup] = scratch_folder()
%SCRATCH_FOLDER A new folder, which lasts as long as CLEANUP.
folder = tempname();
mkdir(folder);
confirm_recursive_rmdir(false);
cleanup = onCleanup(@() rmdir(folder, 's'));
end
