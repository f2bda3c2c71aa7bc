% Euler's scheme for dU = (A U - sin U) dt + dB, the case scalar_sin. For Octave and MATLAB.
%
%     fbm-harness verify scalar_sin --program "octave -q solver.m" --format mat
%
% With no arguments, it solves every input of an exported folder, which must be the current one.

words = {};
if exist('OCTAVE_VERSION', 'builtin'), words = argv(); end
if numel(words) >= 2 && isfile(words{end-1})
    sources = words(end-1); targets = words(end);
else
    found = dir('*.in.mat');
    sources = {found.name}; targets = strrep(sources, '.in.mat', '.out.mat');
end

for i = 1:numel(sources)
    in = load(sources{i});                     % t (1, n+1), u0 (paths, m), dB (paths, n, M), A (m, m), hurst
    [paths, m] = size(in.u0);
    h = diff(in.t);
    U = in.u0;
    V = zeros(paths, numel(in.t), m);
    V(:, 1, :) = U;
    for k = 1:numel(h)
        dB = reshape(in.dB(:, k, :), paths, []);
        U = U + h(k) * (U * in.A' - sin(U)) + dB;
        V(:, k+1, :) = U;
    end
    save(targets{i}, 'V', '-v6');
end
