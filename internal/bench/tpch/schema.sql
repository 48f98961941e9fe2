-- Tables shaped like TPC-H's, filled from hashes of their keys so that a size always gives the same
-- rows. The distributions are simpler than the specification's; results are not TPC-H results.
-- The setting tpch.orders is the number of orders. Each has four line items on average.

CREATE FUNCTION pg_temp.pick(key bigint, salt int, choices int) RETURNS int
LANGUAGE sql IMMUTABLE RETURN (hashint8extended(key, salt) & 2147483647) % choices;

CREATE TEMP TABLE sizes ON COMMIT DROP AS
SELECT orders, greatest(orders / 10, 50) AS customers, greatest(orders * 2 / 15, 200) AS parts,
       greatest(orders / 150, 100) AS suppliers
FROM (SELECT current_setting('tpch.orders')::int AS orders) AS given;

CREATE TABLE region AS
SELECT n::int - 1 AS r_regionkey, name::char(25) AS r_name
FROM unnest('{AFRICA,AMERICA,ASIA,EUROPE,MIDDLE EAST}'::text[]) WITH ORDINALITY AS r (name, n);

CREATE TABLE nation AS
SELECT n::int - 1 AS n_nationkey, name::char(25) AS n_name, (n::int - 1) / 5 AS n_regionkey
FROM unnest('{ALGERIA,ETHIOPIA,KENYA,MOROCCO,MOZAMBIQUE,ARGENTINA,BRAZIL,CANADA,PERU,UNITED STATES,
              CHINA,INDIA,INDONESIA,JAPAN,VIETNAM,FRANCE,GERMANY,ROMANIA,RUSSIA,UNITED KINGDOM,
              EGYPT,IRAN,IRAQ,JORDAN,SAUDI ARABIA}'::text[]) WITH ORDINALITY AS r (name, n);

CREATE TABLE supplier AS
SELECT k AS s_suppkey, ('Supplier ' || k)::char(25) AS s_name, (k || ' Dock Road')::varchar(40) AS s_address,
       k % 25 AS s_nationkey, (pg_temp.pick(k, 1, 1100000) / 100.0 - 999)::numeric(15,2) AS s_acctbal,
       (CASE WHEN k % 40 = 0 THEN 'Customer made Complaints' ELSE 'reliable' END)::varchar(101) AS s_comment
FROM sizes, generate_series(1, suppliers) AS k;

CREATE TABLE customer AS
SELECT k AS c_custkey, ('Customer ' || k)::varchar(25) AS c_name, (k || ' Market Street')::varchar(40) AS c_address,
       k % 25 AS c_nationkey, (k % 25 + 10 || '-555-' || k % 10000)::char(15) AS c_phone,
       (pg_temp.pick(k, 2, 1100000) / 100.0 - 999)::numeric(15,2) AS c_acctbal,
       ('{AUTOMOBILE,BUILDING,FURNITURE,HOUSEHOLD,MACHINERY}'::text[])[1 + pg_temp.pick(k, 3, 5)]::char(10) AS c_mktsegment
FROM sizes, generate_series(1, customers) AS k;

CREATE TABLE part AS
SELECT k AS p_partkey,
       (('{forest,green,ivory,navy,plum}'::text[])[1 + pg_temp.pick(k, 4, 5)] || ' item ' || k)::varchar(55) AS p_name,
       ('Brand#' || 1 + pg_temp.pick(k, 5, 3) || 1 + pg_temp.pick(k, 6, 3))::char(10) AS p_brand,
       (('{ECONOMY,PROMO,STANDARD}'::text[])[1 + pg_temp.pick(k, 7, 3)] || ' ' ||
        ('{BRASS,STEEL,TIN}'::text[])[1 + pg_temp.pick(k, 8, 3)])::varchar(25) AS p_type,
       1 + pg_temp.pick(k, 9, 20) AS p_size,
       ('{SM BOX,SM CASE,MED BAG,MED BOX,LG BOX,LG CASE}'::text[])[1 + pg_temp.pick(k, 10, 6)]::char(10) AS p_container
FROM sizes, generate_series(1, parts) AS k;

CREATE TABLE partsupp AS
SELECT k AS ps_partkey, 1 + (k + i * (suppliers / 4)) % suppliers AS ps_suppkey,
       1 + pg_temp.pick(k * 4 + i, 11, 9999) AS ps_availqty,
       (1 + pg_temp.pick(k * 4 + i, 12, 99900) / 100.0)::numeric(15,2) AS ps_supplycost
FROM sizes, generate_series(1, parts) AS k, generate_series(0, 3) AS i;

-- A third of the customers place no order.
CREATE TABLE orders AS
SELECT k AS o_orderkey, 1 + pg_temp.pick(k, 13, customers * 2 / 3) AS o_custkey,
       (CASE WHEN day < 1200 THEN 'F' ELSE 'O' END)::char(1) AS o_orderstatus,
       (900 + pg_temp.pick(k, 14, 40000000) / 100.0)::numeric(15,2) AS o_totalprice,
       date '1992-01-01' + day AS o_orderdate,
       ('{1-URGENT,2-HIGH,3-MEDIUM,4-NOT SPECIFIED,5-LOW}'::text[])[1 + pg_temp.pick(k, 15, 5)]::char(15) AS o_orderpriority,
       0 AS o_shippriority,
       (CASE WHEN k % 50 = 0 THEN 'special handling requests' ELSE 'none' END)::varchar(79) AS o_comment
FROM sizes, generate_series(1, orders) AS k, pg_temp.pick(k, 16, 2406) AS day;

CREATE TABLE lineitem AS
SELECT o_orderkey AS l_orderkey, part AS l_partkey,
       1 + (part + pg_temp.pick(id, 17, 4) * (suppliers / 4)) % suppliers AS l_suppkey,
       line AS l_linenumber,
       quantity::numeric(15,2) AS l_quantity,
       (quantity * (90000 + part * 37 % 120000) * 0.01)::numeric(15,2) AS l_extendedprice,
       (pg_temp.pick(id, 18, 11) * 0.01)::numeric(15,2) AS l_discount,
       (pg_temp.pick(id, 19, 9) * 0.01)::numeric(15,2) AS l_tax,
       (CASE WHEN shipped + transit > date '1995-06-17' THEN 'N'
             WHEN pg_temp.pick(id, 20, 2) = 0 THEN 'R' ELSE 'A' END)::char(1) AS l_returnflag,
       (CASE WHEN shipped > date '1995-06-17' THEN 'O' ELSE 'F' END)::char(1) AS l_linestatus,
       shipped AS l_shipdate,
       o_orderdate + 30 + pg_temp.pick(id, 21, 61) AS l_commitdate,
       shipped + transit AS l_receiptdate,
       ('{COLLECT COD,DELIVER IN PERSON,NONE,TAKE BACK RETURN}'::text[])[1 + pg_temp.pick(id, 22, 4)]::char(25) AS l_shipinstruct,
       ('{AIR,FOB,MAIL,RAIL,REG AIR,SHIP,TRUCK}'::text[])[1 + pg_temp.pick(id, 23, 7)]::char(10) AS l_shipmode
FROM sizes, orders, generate_series(1, 1 + o_orderkey % 7) AS line,
     LATERAL (SELECT o_orderkey * 8::bigint + line AS id) AS item,
     LATERAL (SELECT 1 + pg_temp.pick(id, 24, parts) AS part, 1 + pg_temp.pick(id, 25, 50) AS quantity,
                     o_orderdate + 1 + pg_temp.pick(id, 26, 121) AS shipped,
                     1 + pg_temp.pick(id, 27, 30) AS transit) AS drawn;

ALTER TABLE region   ADD PRIMARY KEY (r_regionkey);
ALTER TABLE nation   ADD PRIMARY KEY (n_nationkey);
ALTER TABLE supplier ADD PRIMARY KEY (s_suppkey);
ALTER TABLE customer ADD PRIMARY KEY (c_custkey);
ALTER TABLE part     ADD PRIMARY KEY (p_partkey);
ALTER TABLE partsupp ADD PRIMARY KEY (ps_partkey, ps_suppkey);
ALTER TABLE orders   ADD PRIMARY KEY (o_orderkey);
ALTER TABLE lineitem ADD PRIMARY KEY (l_orderkey, l_linenumber);

DROP FUNCTION pg_temp.pick;
ANALYZE region, nation, supplier, customer, part, partsupp, orders, lineitem;
