CREATE SCHEMA hr;
CREATE TYPE grade AS ENUM ('JUNIOR', 'SENIOR', 'CHIEF');
CREATE TABLE firms (uuid uuid PRIMARY KEY, code varchar(3) UNIQUE, "the ""name""" varchar(20), owner uuid REFERENCES firms);
CREATE TABLE hr.people (
  id int PRIMARY KEY, "full name" text, grade grade, skills varchar(9)[], wage numeric(8, 2),
  boss_id bigint REFERENCES hr.people, firm_code varchar(3) REFERENCES firms (code)
);
CREATE TABLE gifts (id int PRIMARY KEY, giver smallint, taker int, cents int);
CREATE TABLE bonuses (id int PRIMARY KEY, firm uuid, person int, cents smallint);

INSERT INTO firms VALUES
  ('00000000-0000-0000-0000-000000000001', 'ACM', 'acme', NULL),
  ('00000000-0000-0000-0000-000000000002', 'BOL', 'Bolt', '00000000-0000-0000-0000-000000000001');
INSERT INTO hr.people VALUES
  (1, 'Zed', 'CHIEF', '{plans}', 90.50, 1, 'ACM'),
  (2, 'amy', 'SENIOR', '{sums,plans}', 60, 1, 'ACM'),
  (3, 'Bo', 'JUNIOR', NULL, NULL, 2, NULL);
-- The last gift is to nobody, and so is no edge.
INSERT INTO gifts VALUES (1, 1, 2, 5), (2, 1, 2, 7), (3, 2, 1, 6), (4, 3, 99, 1);
INSERT INTO bonuses VALUES (1, '00000000-0000-0000-0000-000000000002', 1, 4);
