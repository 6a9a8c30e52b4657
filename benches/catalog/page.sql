-- The answers of page.evitaql as rows of a kind, three numbers and a name, in one pass over each table.
-- Family 0 is the brands. The chosen options are all of family 1.
with
scope as materialized (
  select distinct product from placed where category in (select below from within where above = $category)
),
sale as materialized (
  select product, arg_min(cents, case list when 'promo' then 0 when 'member' then 1 else 2 end) as cents
  from price semi join scope using (product)
  where currency = 'EUR' and list in ('promo', 'member', 'retail')
  group by product
),
base as materialized (
  select product, cents, cents between $low * 100 and $high * 100 as in_price,
    product in (select product from linked where facet in (select unnest($brands))) as has_brand,
    product in (select product from linked where facet in (select unnest($options))) as has_option
  from sale
),
total as (select count(*) as n from base where in_price and has_brand and has_option),
links as materialized (select * from linked join base using (product)),
facets as (
  select facet, family, count(*) as n,
    count_if(in_price and case family
      when 0 then has_option and not has_brand
      when 1 then has_brand and not has_option
      else has_brand and has_option end) as swung
  from links group by facet, family
),
points as materialized (select cents from base where has_brand and has_option),
grid as (select min(cents) as low, greatest((max(cents) - min(cents) + 19) // 20, 1) as width from points),
page as (
  select product, cents from base where in_price and has_brand and has_option order by cents, product limit 20
)
select 'total', 0, n, 0, '' from total
union all
select 'page', row_number() over (order by cents, product), product, cents, name
from page join named on id = product
union all
select 'facet', facet, facets.n,
  case when facet in (select unnest($brands || $options)) then -1 when family < 2 then total.n + swung else swung end::bigint, ''
from facets, total
union all
select 'group', family, count(distinct product), 0, '' from links group by family
union all
select 'bucket', low + least((cents - low) // width, 19) * width as threshold, count(*), 0, ''
from points, grid group by threshold
