-- The columns that mean something else at the coast than at a node, or that only the coastal views have.
do $$
declare
    described record;
begin
    for described in
        select attrelid::regclass as relation, attname, what
        from pg_attribute
        join (values
            ('hs_error', 'Leave-one-out RMSE of interpolating Hs between the cases, which is not the real error [m]'),
            ('tp_error', 'The same of the peak period: of interpolation alone [s]'),
            ('dir_error', 'The same of the direction: of interpolation alone [degree]'),
            ('outside', 'The waves are interpolated for a sea state outside the range of the cases [-]'),
            ('hs_low', 'Hs at the low end of the forcing''s 95% interval, without the wave model''s own error [m]'),
            ('hs_high', 'Hs at the high end of that interval [m]'),
            ('tp_low', 'Peak period at the low end of the forcing''s 95% interval [s]'),
            ('tp_high', 'Peak period at the high end of that interval [s]'),
            ('hs_extrapolated', 'The raw Hs of the forcing is above any in its fit [-]'),
            ('hs_unverified', 'No observation vouches for the forcing''s Hs of this year [-]'),
            ('tp_extrapolated', 'The raw peak period of the forcing is above any in its fit [-]'),
            ('tp_unverified', 'No observation vouches for the forcing''s peak period of this year [-]'),
            ('forcing_corrected', 'The forcing''s Hs is corrected at every boundary node [-]'),
            ('hs_unfit_tail', 'The correction of the forcing''s Hs warns that its tail is unfit for design [-]'),
            ('direction_bias', 'The forcing''s direction minus the buoys'', if large and not corrected [degree]'),
            ('warnings', 'The warnings of the study and of its forcing [-]')
        ) as meanings (name, what) on name = attname
        where attrelid in ('waves.coastal'::regclass, 'waves.coastal_point'::regclass)
    loop
        execute format('comment on column %s.%I is %L', described.relation, described.attname, described.what);
    end loop;
end
$$;
