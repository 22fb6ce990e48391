function folder = binding_folder()
%BINDING_FOLDER The folder of build_rcadmm.m.
folder = fileparts(fileparts(fileparts(mfilename('fullpath'))));
end
